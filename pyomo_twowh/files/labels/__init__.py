"""What a label means. A new word for a column goes into `words.py`."""
