"""Running many jobs, in a plain loop or on Dask, and keeping their results."""
