"""C1 rational cubic patches on the Delaunay triangulation (Hussain and Hussain 2009)."""

from shepgrid.core.methods.triangle.surface import Triangles

__all__ = ["Triangles"]
