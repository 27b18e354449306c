"""Columns that say what a row's value means, and so must not vary unnoticed.

`labels`, `units`, `quality`, `zones` and `depths` each know one kind, and `codes` has what they share. `conditions`
picks rows by --where.
"""
