"""What a run warns of: readings that are `suspects`, points that are `remote`, and `overshoots` of the estimates.

`steps` finds the absent and the thin ones of a series, and `tally` counts what a grid's cells hold.
"""
