"""Instance files and tables, in and out. Nothing here knows of a model.

A new kind of table gets a folder beside `items` and `series`, and gives `layout` its vocabulary.
"""
