"""What confirms a plan, and shares no formula with the model."""
