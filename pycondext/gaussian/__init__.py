"""The exact posterior at given hyperparameters, and its solvers."""
