"""Each site's own distribution, and the common Laplace scale."""
