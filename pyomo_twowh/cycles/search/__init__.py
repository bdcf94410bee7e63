"""The search for the best plan of each instance in a `Group`, on arrays. One instance is a group of one.

A *branch* is an instance with a value for each discrete choice. A *trial* is a plan on a branch. The *incumbent* is
an instance's best plan so far. The *score* is the net cost, which is minimised. From the outside in:

refinement   repeats the search with finer quadrature until the answer stands still
branching    decides which branches to solve, and `borders` tries those next to the best
multistart   finds the starts on a branch: the local minima on a grid, which `plan_grid` lays out
descent      goes from a start to the local minimum below it, or shows that there is none
scaling      turns starts into the numbers that a solver sees, and its answers into trials
engines      the solvers that it can use

`group` holds the instances' numbers, and `kernel` the compiled Pyomo model that they share.
"""
