"""What a field is: its sites, their plane and grid, and its time axis."""
