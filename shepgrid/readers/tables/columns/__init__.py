"""Reading a column whose role is known.

`numeric` gives its numbers, and `sentinels` knows those that stand for a gap. On them rest `coordinates`, with their
`hemispheres`, the axis of `curves`, and the `measurements`, whose directions may be `calms`. `groups` reads the labels
of --group. `heights` refuses a Z that does not mean the same in every shape.
"""
