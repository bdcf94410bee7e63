"""Solvers for any smooth Pyomo model. Nothing here knows of inventory."""

from . import plugins  # noqa: F401, for it registers the solvers with Pyomo
