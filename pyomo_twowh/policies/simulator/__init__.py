"""The simulator, which values any rule. It shares no code with the exact search, so each is a check on the other."""
