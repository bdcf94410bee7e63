"""The inventory cycle as Pyomo expressions, and the block that holds them."""
