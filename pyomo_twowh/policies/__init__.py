"""Random demand (periodic review): a policy decides each order from the stock and the open orders of the moment."""
