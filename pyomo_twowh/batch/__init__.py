"""Many solves: batches, what-if studies, and a warehouse shared among items."""
