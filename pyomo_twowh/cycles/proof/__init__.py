"""A bound on the objective of every plan in a region, from the global solver MAiNGO."""
