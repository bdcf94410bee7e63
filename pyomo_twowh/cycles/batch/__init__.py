"""Many rows at once: chunks, workers and the journal."""
