"""What the reports of every model have in common: how numbers are printed, and how pictures look."""
