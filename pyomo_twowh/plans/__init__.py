"""Plans as people read them: the result columns, their messages, and the frames."""
