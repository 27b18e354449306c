"""`interpolate` with {time} in the output's name: a file for each step.

`plan` finds the steps to write and refuses what could go wrong, with `same_grid` for the files that stay. `drafts`
has each step's `encoding` done here or on a cluster, and `writing` puts each file in place as soon as its step is done.
"""
