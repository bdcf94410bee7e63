"""Tables with a row for each item, read as instances."""
