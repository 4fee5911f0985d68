"""The regional model's mathematics, on plain arrays of normal scores."""
