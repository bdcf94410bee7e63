"""Steady demand (the EOQ family): one cycle of ordering, which repeats for ever or over a horizon."""
