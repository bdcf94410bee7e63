"""Policies and orders as people read them."""
