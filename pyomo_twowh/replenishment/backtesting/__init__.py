"""A way of ordering played over the past, and the rules and the bound that it is compared with."""
