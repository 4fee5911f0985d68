"""A catalogue in the files that other programs read."""
