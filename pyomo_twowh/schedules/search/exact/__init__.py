"""The exact dynamic programme for one item in one warehouse, which needs no solver.

It is the recursion of Wagner and Whitin (1958), with Zangwill's backorders (1969), on a finer set of states that
admits packs, order limits, discounts, a shelf life and lost sales. `transportation.py` says what each lot would cost,
`lattice.py` lists the states, `recursion.py` finds the cheapest path through them, and `best_plan.py` turns it into
orders.
"""
