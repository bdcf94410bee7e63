"""What confirms a schedule, and shares no code with the model."""
