"""The fourth stage: a table whose columns have their roles, as tidy items, series, lots or orders."""
