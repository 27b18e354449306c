"""The text of one cell as a number, an angle or a date, and that of a heading as a role and a unit.

The modules know nothing of tables or files.
"""
