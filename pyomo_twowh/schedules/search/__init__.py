"""Finding a good schedule and a bound on the best, with HiGHS or a solver that the user names."""
