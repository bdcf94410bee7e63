"""Deliveries period by period, from today's stock and a forecast."""
