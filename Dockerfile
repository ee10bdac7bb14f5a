# MPICH, parallel HDF5 and tidalmpi. docs/clusters.md says how to run it, and what was checked.
FROM debian:12-slim

COPY . /opt/source
# The compilers stay: the image doubles as a place to rebuild against a site's MPI.
RUN /opt/source/jobs/debian-packages.sh ca-certificates python3-dev python3-venv \
    && PIP_NO_CACHE_DIR=1 /opt/source/jobs/build-parallel.sh --debian /opt/tidalmpi \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home tidalmpi \
    && install --directory --owner tidalmpi /data

# Nothing is written in the image. With no home, compiled kernels are cached in /tmp.
ENV PATH=/opt/tidalmpi/bin:$PATH
USER 1000
WORKDIR /data
CMD ["python", "-m", "tidalmpi", "--help"]
