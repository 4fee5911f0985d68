"""pycondext risk: its flags, its small inputs, what it prints and what it writes."""
