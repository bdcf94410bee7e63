"""The search for the best plan: over the discrete choices, from several starts, to a checked accuracy.

It works on many instances of one structure at once. A single instance is a group of one.
"""
