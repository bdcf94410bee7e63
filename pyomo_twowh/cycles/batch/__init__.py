"""Many rows at once: their chunks, the results that a journal has saved, and the order sheet."""
