"""An instance's formulas: their grammar, the five tables that hold them, and the numbers that follow from them."""
