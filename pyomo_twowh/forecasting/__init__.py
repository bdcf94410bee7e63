"""From a sales history and its drivers to the distribution of the coming demand. Nothing here knows of stock or
costs."""
