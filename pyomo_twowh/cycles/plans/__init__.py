"""From an instance to its plan: solving, evaluating, reading blocks, and the checks on each answer."""
