"""Contour lines of a grid of any size.

`levels` chooses the values, `tracing` follows them tile by tile, `joining` makes the pieces whole, and `faulting` ends
them on barriers. Places are (column, row), with the centres of the cells at whole numbers. Lines pass from one step to
the next in `batches`.
"""
