# R-INLA is not on conda-forge: docs/install.md has the command that adds it, with fmesher and sn from CRAN.
name: pycondext
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  # The version of R that INLA 25.10.19 is built for.
  - r-base=4.5
  - rpy2>=3.6
  # What INLA and fmesher import.
  - r-dplyr
  - r-lifecycle
  - r-matrix
  - r-matrixmodels
  - r-rcpp
  - r-rlang
  - r-sf
  - r-splancs
  - r-withr
  # R runs inside Python's process, so these should share its BLAS, PROJ, GEOS and UDUNITS.
  # pip adds the rest, and holds all to the versions in pyproject.toml.
  - cf-units
  - cfgrib
  - matplotlib-base
  - netcdf4
  - numpy
  - pandas
  - pyarrow
  - pyproj
  - scipy
  - shapely
  - jupyterlab
  - pip
  - pip:
      - .[formats,maps,parallel]
