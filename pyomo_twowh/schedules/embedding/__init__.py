"""An item's schedule within the user's own Pyomo model: the block, its arguments and its results."""
