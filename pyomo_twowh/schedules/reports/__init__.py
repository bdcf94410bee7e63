"""A finished schedule as frames, text and pictures."""
