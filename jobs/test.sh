#!/bin/sh
# Sets up an environment and runs the tests. Any arguments go to pytest.
set -eu
# shellcheck source=jobs/environment.sh
. "$(dirname "$0")/environment.sh"
use_environment test

cd "$project"
exec python -m pytest --quiet --numprocesses auto --maxprocesses 4 "$@"
