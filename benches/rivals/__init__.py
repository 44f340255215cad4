"""The short programs that the solver is timed against."""
