"""The last stage: each item with its series, lots and orders. `planner.read_planner_files` is the way in."""
