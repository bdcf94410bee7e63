"""One owned warehouse, divided among many items."""
