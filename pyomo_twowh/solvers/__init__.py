"""Solvers for any smooth Pyomo model. Nothing here knows of inventory."""
