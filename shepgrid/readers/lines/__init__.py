"""The vertices of lines to points along their whole length.

`segments` knows the way between two vertices, on a plane or on the globe. `gaps` measures how far a segment lies from
the next line, and `tracing` adds points at a fraction of that.
"""
