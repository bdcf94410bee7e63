"""The search by a mixed-integer solver, for the items that the dynamic programme cannot prove."""
