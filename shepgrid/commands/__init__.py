"""One module a command: what a run of it does, from top to bottom.

Each takes the request that a door built, has `gridding` read and fit, and returns what is to be written or printed.
"""
