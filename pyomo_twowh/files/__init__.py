"""Instance files and tables, in and out. Nothing here knows of the model."""
