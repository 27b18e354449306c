"""`tasks` are the units of work. `runners` chooses where they are done: on threads, or on a `cluster`.

`helpers` are other processes on this machine, which take a share of many small fits.
"""
