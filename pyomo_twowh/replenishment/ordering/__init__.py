"""Each day's order under a forecast that changes: rollouts of a simple rule, and the choice among their orders."""
