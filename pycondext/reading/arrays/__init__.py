"""NetCDF, Zarr and xarray objects."""
