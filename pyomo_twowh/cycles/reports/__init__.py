"""Results as people read them: the columns, the `Plan` and its printed form."""
