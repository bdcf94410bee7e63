"""Whether a plan may be reported, and if not, why. `simulation` is the independent check on the model."""
