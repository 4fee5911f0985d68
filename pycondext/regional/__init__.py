"""The regional model: extremes anywhere, with distance learnt from the data."""
