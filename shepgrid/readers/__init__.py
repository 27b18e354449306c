"""Readers turn files into tables, and tables into points. They know nothing of methods."""
