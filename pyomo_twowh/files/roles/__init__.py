"""The third stage: what each column of a table is, by its label and its values. `assign.assign_roles` decides."""
