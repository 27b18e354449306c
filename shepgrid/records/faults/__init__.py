"""The faults in a network's readings, as periods of one station.

`network` runs the search. For each station, `expectation` says what its neighbours make likely, `hypotheses` scores
every step for each kind of fault, `periods` finds where the scores add up, and `station` puts those together with
`stuck` and `spikes`. `evidence` words the result. `places` judges whole records and single fields. Each returns a
`fault`.
"""
