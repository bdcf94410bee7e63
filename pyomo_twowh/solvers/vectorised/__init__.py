"""Compiled expressions, and Newton's method on them, for thousands of problems at once."""
