"""A file's bytes as grids of raw cells. A new file format goes here, and is named in `locating`."""
