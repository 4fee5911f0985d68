"""How often a region sees extremes: chances, return levels and periods, and catalogues of events."""
