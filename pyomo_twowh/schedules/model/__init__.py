"""One item's schedule as a mixed-integer linear Pyomo block."""
