"""Contour lines as vector files, written as they come. `formats` picks the module, and guards what is on disk."""
