"""A planner's tables, joined item by item. `tables.read_planner_files` is the way in."""
