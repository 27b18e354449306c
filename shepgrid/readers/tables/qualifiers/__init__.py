"""Columns that say what a row's value means, and so must not vary unnoticed.

`labels`, `units`, `quality`, `zones` and `depths` each know one kind, and `codes` has what they share. `mixtures`
finds labels by the values alone, whatever their column is called. `conditions` picks rows by --where.
"""
