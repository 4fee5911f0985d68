"""The generalised Pareto tail: its threshold, its fit, a shared shape and its uncertainty."""
