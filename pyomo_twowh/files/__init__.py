"""Instance files and tables, in and out. Nothing here knows of a model.

`formats` turns a file into cells, and `layout` finds the tables among them, for any vocabulary of `labels`. `items` and
`series` read those two kinds of table, `keys` says which item a row is about, and `planner` joins them all.
"""
