"""Sections: the surface along lines.

`ruler` measures and divides the way between two places. `routes` knows the distance along one line, `layout` places the
rows of the table along all of them, and `sketch` samples the surface once more, finely, for a picture.
"""
