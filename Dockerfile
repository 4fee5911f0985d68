# R, R-INLA, rpy2, pycondext and JupyterLab. docs/install.md says how to build and run it.

# INLA's builds are tied to R's minor version, so change the two together.
FROM rocker/geospatial:4.5.3
ARG INLA_VERSION=25.10.19

# rpy2 compiles against R, and links every library that R links.
# Ubuntu drops superseded versions, so a pinned one would soon break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        libbz2-dev libdeflate-dev libicu-dev liblzma-dev libpcre2-dev libtirpc-dev libzstd-dev \
        python3-dev python3-venv zlib1g-dev \
    && rm -rf /var/lib/apt/lists/* \
    && echo "${R_HOME}/lib" > /etc/ld.so.conf.d/R.conf \
    && ldconfig \
    && install --directory --owner=1000 --group=1000 /opt/pycondext

# The base image fixes CRAN at one date. install.packages() only warns of a failure, hence loadNamespace().
RUN install2.r --error --skipinstalled fmesher lifecycle Matrix MatrixModels rlang sn withr \
    && Rscript -e 'options(timeout = 3600)' \
        -e "install.packages('https://inla.r-inla-download.org/R/stable/src/contrib/INLA_${INLA_VERSION}.tar.gz', repos = NULL, type = 'source')" \
        -e 'invisible(loadNamespace("INLA"))' \
    && rm -rf /tmp/downloaded_packages

# The base image's ordinary user. It owns the environment, so that %pip works in a notebook.
USER 1000:1000
ENV HOME=/home/rstudio PATH=/opt/pycondext/bin:${PATH}
COPY --chown=1000:1000 . /tmp/source
RUN python3 -m venv /opt/pycondext \
    && pip install --no-cache-dir '/tmp/source[formats,grib,inla,maps,parallel]' 'rpy2>=3.6,<3.7' 'jupyterlab>=4,<5' \
    && mkdir "${HOME}/work" \
    && cp -r /tmp/source/notebooks "${HOME}/notebooks" \
    && rm -rf /tmp/source
WORKDIR /home/rstudio

# Jupyter prints a new token at each start.
EXPOSE 8888
CMD ["jupyter", "lab", "--ip=0.0.0.0", "--port=8888", "--no-browser"]

RUN pycondext doctor --require-inla
