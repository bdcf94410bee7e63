"""Where the tables of a grid are: headers, rows of units, notes and totals, for any `Vocabulary`."""
