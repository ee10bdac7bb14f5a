#!/bin/sh
# Draws the paper's nine figures in FOLDER (default: figures/paper), beside their results files.
set -eu
# shellcheck source=jobs/environment.sh
. "$(dirname "$0")/environment.sh"
use_environment plot

folder=${1:-figures/paper}
mkdir -p "$folder"
python -m tidalmpi "$project/input/model5.yaml" --output "$folder/model5.h5"
mpirun -n "$ranks" python -m tidalmpi "$project/input/survey.yaml" --output "$folder/survey.h5"
python -m tidalmpi.report.paper "$folder/model5.h5" "$folder/survey.h5" "$folder"
