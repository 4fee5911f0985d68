"""Files, xarray objects and tables to a field."""
