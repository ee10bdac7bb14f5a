#!/bin/sh
# Sets up an environment, runs input/survey.yaml under mpirun, sums it up and plots it.
# All of them are left in survey.h5, in the current folder.
set -eu
# shellcheck source=jobs/environment.sh
. "$(dirname "$0")/environment.sh"
use_environment plot

mpirun -n "$ranks" python -m tidalmpi "$project/input/survey.yaml"
python -m tidalmpi plot survey.h5 > /dev/null
python - << 'END'
import numpy as np
import tidalmpi

rows = tidalmpi.load("survey.h5").encounters
print(f"\n{len(rows)} passages of a star by a hole of {rows['black_hole_mass'][0]:.3g} solar masses.")
for spin in np.unique(rows["spin"]):
    line = rows[rows["spin"] == spin]
    half, whole = (line["beta"][line["mass_loss"] >= loss].min() for loss in (0.5, 0.99))
    print(f"  spin {spin:7g}: it loses half its mass at beta = {half:.2f}, and all at {whole:.2f}")
print("The rows are in survey.h5, and their plot is figures/survey/mass_loss.png")
END
