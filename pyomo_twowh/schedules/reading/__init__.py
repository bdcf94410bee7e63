"""Forecasts in any form, joined with their items."""
