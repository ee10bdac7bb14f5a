#!/bin/sh
# Builds a Python environment in which tidalmpi has the machine's MPI and parallel HDF5.
#
#   jobs/build-parallel.sh --debian FOLDER   Debian or Ubuntu's MPICH; installs it if it is missing
#   jobs/build-parallel.sh FOLDER            a site's MPI; first load its MPI and parallel HDF5
#
# For a site: MPICC names the MPI compiler (default mpicc), and HDF5_DIR the folder of an HDF5
# built with it. EXTRAS picks the package's extras (default plot), PYTHON the interpreter, and
# MPIRUN the command that starts two ranks for the last check (default mpirun -n 2).
set -eu

project=$(cd "$(dirname "$0")/.." && pwd)
debian=no
if [ "${1:-}" = --debian ]; then
    debian=yes
    shift
fi
if [ $# -ne 1 ]; then
    echo "usage: $0 [--debian] FOLDER" >&2
    exit 2
fi

if [ $debian = yes ]; then
    "$project/jobs/debian-packages.sh" mpich libmpich-dev libhdf5-mpich-dev pkg-config gcc libc6-dev
    export MPICC=mpicc.mpich HDF5_PKGCONFIG_NAME=hdf5-mpich
fi
export MPICC="${MPICC:-mpicc}"
if ! command -v "$MPICC" > /dev/null; then
    echo "$0: $MPICC not found: load the site's MPI, set MPICC, or pass --debian" >&2
    exit 2
fi

"${PYTHON:-python3}" -m venv "$1"
environment=$(cd "$1" && pwd)
python=$environment/bin/python
install() { "$python" -m pip install --quiet "$@"; }
is_parallel() { "$python" -c 'import h5py; assert h5py.get_config().mpi' 2> /dev/null; }

if ! is_parallel; then
    # Both are compiled here: their wheels know nothing of this MPI, and neither would a cached
    # build. numba comes first, as it limits the numpy that h5py is compiled against.
    install numba 'setuptools>=77' wheel cython pkgconfig
    install --no-cache-dir --force-reinstall --no-binary mpi4py mpi4py
    CC=$MPICC HDF5_MPI=ON \
        install --no-cache-dir --force-reinstall --no-deps --no-build-isolation --no-binary h5py h5py
fi
install "${project}[${EXTRAS:-plot}]"

if [ $debian = yes ]; then
    # Open MPI, if it is installed too, takes over the plain name.
    printf '#!/bin/sh\nexec mpirun.mpich "$@"\n' > "$environment/bin/mpirun"
    chmod +x "$environment/bin/mpirun"
fi
if ! is_parallel; then
    echo "$0: h5py was built without MPI: is HDF5_DIR a parallel HDF5?" >&2
    exit 1
fi

# An mpirun from another MPI starts two jobs of one rank each, and reports no fault.
# Only the first rank prints, as the launcher may mix the lines of two.
launch=${MPIRUN:-mpirun -n 2}
count='from mpi4py import MPI
ranks = MPI.COMM_WORLD.reduce(1)
if ranks: print(ranks)'
# shellcheck disable=SC2086  # the launcher and its flags are several words
seen=$(PATH=$environment/bin:$PATH timeout 120 $launch "$python" -c "$count" < /dev/null) || true
if ! echo "$seen" | grep -qx 2; then
    echo "$0: two ranks under '$launch' do not see each other. Set MPIRUN to the launcher of" \
        "the MPI that $MPICC belongs to, as in MPIRUN='srun --mpi=pmi2 -n 2'" >&2
    exit 1
fi
echo "Ready. Use it with: . '$environment/bin/activate'"
