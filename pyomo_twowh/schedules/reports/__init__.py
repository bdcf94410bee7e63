"""A finished schedule as frames, text and pictures, and the progress of one in hand."""
