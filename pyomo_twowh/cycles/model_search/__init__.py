"""The solver `twowh`: the search for the best plan of any smooth Pyomo model that holds blocks. From the outside in:

plugin        Pyomo's solver interface
enumeration   which combinations of discrete choices are solved, and what may be claimed of the best
origins       values for the host's variables, spread over those to which blocks are linked
starts        where each block begins: at the plans that the search of `solve` finds for it on its own
subproblem    the continuous problem of one combination, which goes to an NLP solver
host          the user's model, with its variables sorted by the part that they play
"""
