"""What the margins do with their dataset: transform, give levels, describe and save."""
