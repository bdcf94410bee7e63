"""From a sales history to the distribution of each item's coming demand."""
