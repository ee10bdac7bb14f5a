#!/bin/sh
# Sourced by the other scripts: `use_environment EXTRAS` makes .venv, with the MPI wheel and those
# extras of the package, and puts it first on the PATH. It needs only Python, and no root.

project=$(cd "$(dirname "$0")/.." && pwd)

use_environment() {
    environment=$project/.venv
    installed=$environment/installed-$1
    if ! cmp -s "$project/setup.cfg" "$installed"; then
        echo "Setting up $environment" >&2
        "${PYTHON:-python3}" -m venv "$environment"
        "$environment/bin/python" -m pip install --quiet --editable "${project}[mpich,$1]" >&2
        cp "$project/setup.cfg" "$installed"
    fi
    PATH=$environment/bin:$PATH
    # A worker for each core, up to 16. The master needs no core of its own.
    ranks=$(python -c 'import os; print(min(len(os.sched_getaffinity(0)), 16) + 1)')
    export PATH ranks
}
