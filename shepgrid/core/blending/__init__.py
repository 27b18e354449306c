"""What the Shepard methods share.

`radii` says how far a node looks and reaches. `quadratics` fits its function, and `extremum` finds that function's
range. `sweep` pairs nodes with the cells that they reach, and `quadratic_blend` sums them.
"""
