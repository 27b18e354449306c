"""What is known of a quantity, beyond its range.

`logarithm`, `parts` and `stack` are transforms: for --log, --sum and --ordered. `censoring` and `background` are terms
that any field may have: readings that are only limits, and a raster that the stations correct as far as their
`influence` goes.
"""
