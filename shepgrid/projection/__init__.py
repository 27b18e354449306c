"""Coordinate reference systems, and the way from map coordinates to the metric space that the core works in."""
