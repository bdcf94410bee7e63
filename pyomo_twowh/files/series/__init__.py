"""Tables with figures for each item and period, such as forecasts."""
