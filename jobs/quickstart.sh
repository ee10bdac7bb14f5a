#!/bin/sh
# Sets up an environment, runs input/survey.yaml under mpirun, and prints its main results.
# All of them are left in survey.h5, in the current folder.
set -eu
# shellcheck source=jobs/environment.sh
. "$(dirname "$0")/environment.sh"
use_environment plot

mpirun -n "$ranks" python -m tidalmpi "$project/input/survey.yaml"
python - << 'END'
import tidalmpi

rows = tidalmpi.load("survey.h5").encounters
names = ["spin", "eta", "angular_momentum", "mass_loss", "bound_energy"]
print(*(f"{name:>16}" for name in names))
for row in rows:
    print(*(f"{row[name]:16.4f}" for name in names))
END
