"""A model against the data."""
