"""The second stage: where the tables of a grid are, among its titles, units, notes and totals."""
