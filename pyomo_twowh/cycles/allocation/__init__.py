"""One owned warehouse, divided among many items, by branch and price. From the outside in:

dividing   the search, and why its bound holds
master     the MILP that gives each item one range of space
ranges     what is known of each range of space at each price
pricing    an item's best plan within a range of space, when space has a price
"""
