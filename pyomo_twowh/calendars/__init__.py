"""Evenly spaced periods, the days of delivery among them, and figures moved from one calendar to another."""
