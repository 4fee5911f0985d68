"""The level of every interval."""

from scipy.special import ndtri

LEVELS = (0.025, 0.5, 0.975)
#: A normal's 95% interval, in sd.
Z95 = float(ndtri(LEVELS[-1]))
