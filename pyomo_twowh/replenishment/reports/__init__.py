"""`Reorder` and `Backtest`, their frames, and the page."""
