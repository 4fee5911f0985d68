"""Extreme episodes, cut from a field on the Laplace scale."""
