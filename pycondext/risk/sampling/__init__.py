"""A weighted sample of all time steps: simulated extreme ones, and the record's own quiet ones."""
