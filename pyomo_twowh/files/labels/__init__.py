"""What a column's label means. A new word for a column goes here."""
