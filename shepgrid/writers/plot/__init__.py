"""Maps, curves, animations and validations as images. They need no display.

`images` saves what `maps`, `curves` and `validation` draw. `scales` chooses the colours, from the values and from what
`meaning` makes of them. `logarithmic` and `limits` serve all three, for --log and for readings such as <0.5.
"""
