"""Instance files and tables, in and out. Nothing here knows of a model.

A table passes through five stages, each of which hands plain data to the next:

    formats   bytes to grids of cells
    layout    a grid to tables: headers, with the rows below them
    roles     what each column is, and why; or else one question
    frames    tidy items, series, lots and orders
    join      the items with their other tables

`labels` has the words that the stages share, and `writing` is the way out.
"""
