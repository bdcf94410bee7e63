"""What is given: the demand, the terms of one period, and what a shortage costs."""
