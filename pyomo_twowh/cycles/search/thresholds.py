"""The numbers that steer the search, with their reasons. Each numerical method keeps its own tolerances beside it."""

import numpy as np

# The grid. Times are multiples of each phase's natural length: dense where nearly all optima lie, and sparse out to
# the longest cycle, for which inf stands.
STOCK_TIMES = np.array(
    [0, 1e-3, 4e-3, 0.016, 0.05, *2 ** np.arange(-3.5, 3.1, 0.5), 16, 40, 150, 1e3, 1e4, 1e5, np.inf]
)
SHORTAGE_TIMES = np.array([0, 0.004, 0.016, 0.05, 0.125, 0.25, 0.5, 1, 2, 4, 10, 32, 150, 1e3, 1e4, 1e5, np.inf])
STOCK_SHARES = np.array([0, 1e-4, 1e-3, 0.004, 0.016, 0.04, *np.arange(1, 10) / 10, 0.96, 0.99, 1])  # of a fixed cycle
OWNED_SHARES = np.linspace(0, 1, 5)  # of the owned room, in a free split
PRESERVATION_EFFORTS = np.array([0, 0.3, 1, 2, 3, 5, 8])  # η·ξ; the last leaves almost no decay
SEASONAL_DENSITY = 8  # times as many stock times under a demand curve, which can have many more local minima
CURVED_DENSITY = 2  # and under other formulas
ORDINARY_STOCK, ORDINARY_SHORTAGE = 2, 0.01  # a local minimum too shallow for the grid is sought from below these
WARM_COUNT = 8  # from here up, a count's step is far less than the grid's, so its relaxation is the better start
MOST_COUNT = 2**53  # beyond this a float skips whole numbers, so an instance that reaches it is refused
WIDENING = 1.5  # from each round of branch and bound to the next; at 2, a quarter more is solved in vain
MOST_WIDTH = 32  # bounds of one instance in a round, and steps from each to the next counts
STARTS_PER_BRANCH = 4  # more local minima than this are rare, and the lowest are taken
STARTS_OVER_DECISIONS = 6  # for each branch, where an item's own decisions add local minima
ALONE_DENSITY = 3  # times as many points for an item that is solved on its own, where they cost next to nothing
SAMPLED_PER_PASS = 1_000  # branches with one decision, whose samples then take about as much memory as a grid
INFEASIBLE_MERIT = 1e200  # times the violation, this ranks infeasible points behind every score
POINTS_PER_PASS = 125_000  # enough to hide NumPy's overhead; a pass holds a few hundred such arrays, 200 MB in all

# Feasibility, as a share of the limit.
FEASIBLE = 1e-7  # a solved plan, to the accuracy of its objective
NEARLY_FEASIBLE = 3e-3  # a start: the grid fills the owned warehouse to a third of this
NARROW_RANGE = 1.5  # the grid could step over a range whose ends differ by less than this factor,
NARROW_SLACK = 0.25  # so it accepts points that miss one by this much, which is more than half a step

# A cycle counts as endless beyond any of these.
LONGEST = 1e7  # natural cycles
LONGEST_WITH_CURVE = 64  # a quadrature rule cannot follow a seasonal curve any further
DISCOUNTED_AWAY = 15  # |R|·T, at which the cycle's end weighs less than the objective's accuracy
STOCK_EXPLOSION = 1e9  # peak stock over the demand that it is bought for, at which rounding swamps the sales
NO_DEMAND = 1e-7  # of the terms of its link: what a solver leaves of a zero
BEYOND_LIMITS = 2  # But none does within so many times the rough length at which it would rest on a limit,
IN_SIGHT = 20  # unless an upper limit is beyond so many times DISCOUNTED_AWAY, where inflation would overflow.
AT_LONGEST = 0.95  # an interior-point solver stops short of the very end
NEAR_EXPLOSION = 1e-5  # the share of an explosion from which solvers lose their footing

# Descent. Each decision is scaled by its start.
BOX = 4.0  # how far one solve may go, so that its scaling stays true
ON_BOX = 0.98 * BOX  # as near to it as an interior-point solver gets
MOST_MOVES = 30  # of the box: 4^30 spans the whole range of cycles
GROWN = BOX / 2  # A phase that one move has stretched by more is taken to be on its way out.
STRETCHES = 2 ** np.arange(0, 8.1, 0.5)  # of such phases between two moves, in steps as fine as those of the grid
SHRUNK = 0.05  # a cycle that ends below this share of its start was badly scaled, and is solved again
LEAST_STOCK_SCALE = 0.05  # of the cycle, for a start that has next to no stock
SPEND_SCALE = 5  # η·ξ, so that the box holds all spending that has any effect
LEAST_MONEY_SCALE = 1e-9  # of the cost: an order that costs less than this is lost in its rounding
OFF_ZERO = 0.02  # where demand starts at zero, an empty phase is a stationary point even if it is no minimum
LEAST_SHARE = 1e-4  # of its range: the scale of a decision that starts at its least. It starts so much of that inside.
NUDGES = (0.8, 1.25)  # the other starts for a solve that fails
CLIMB = 0.01  # orders' costs; Newton's method has no line search, and a greater rise means another local minimum
POLISH_RADIUS = 1e-3  # an interior-point solver's answer lies within this of the limits that it rests on
OFF_KINK = 1e-9  # keeps a solver on one side of a kink, and is too little to show in the objective
WASTE_PENALTY = 1e-7  # orders' costs for an order written off, so that goods that cost nothing are not bought idly
ON_BOUND = 1e-9  # IPOPT's tolerance

# Comparing scores. Only the costs that a plan can change matter, and the ordering cost is their measure.
RESOLUTION = 1e-10  # of the ordering cost: less is the solver's noise
FLOAT_NOISE = 1e-13  # of the whole cost: less is rounding
CLEAR_GAIN = 100  # resolutions, before a gain may overturn a plan
DEPTH_OVER_DECISIONS = 0.1  # of the score, by which it can lie further above where an item has decisions of its own
START_DEPTH = 0.25  # orders' costs by which a grid's start can lie above its local minimum

# Accuracy.
PANELS = (1, 2, 4, 8, 16)  # each rule is checked by one with twice as many
ACCURACY = 2e-8  # of the objective, so that what is reported is right to 1e-7
LEAST_OBJECTIVE = 1e-4  # of the cost, for a profit near zero
SHAPE_ACCURACY = 1e-5  # of the ordering cost: in a very long cycle a greater error could be all that makes a minimum
STEEPEST = 40  # the exponent for each panel beyond which two rules can agree by both stepping over it
SAFE_LEAD = 3  # errors by which a plan must trail for its own error not to matter
HOPELESS_LEAD = 2  # times the incumbent's whole score: neither an error nor a descent makes up so much
