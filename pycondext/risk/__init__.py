"""How often a region is hit, and how hard."""
