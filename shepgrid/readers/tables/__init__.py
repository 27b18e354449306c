"""A table to points.

`sources` reads the table, of one file or `several`, and `reshaping` gives each coordinate and quantity a column.
`roles` says which is which. `columns` and `times` read them, and `long_table` lines them up a reading to a row, with
`joins` to the stations that `station_choice` keeps.
`clues` checks names against content, and `qualifiers` the columns that say what a value means. `dataset` drops and
counts what is incomplete, or among the `exclusions`. `streams` gives a large source a block at a time.
`targets` reads the tables of --at and --against.
"""
