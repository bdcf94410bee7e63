"""One self-contained HTML page, with the totals, a table and a chart for each item."""
