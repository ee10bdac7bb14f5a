#!/bin/bash
# Runs a survey on one node, and requeues itself until the survey is finished.
#
#   sbatch jobs/one-node.slurm survey.yaml [tidalmpi's flags]
#
# ---- Your site: edit these lines, and add --account or --partition if it needs them. ----
#SBATCH --nodes=1
#SBATCH --ntasks=64
#SBATCH --time=12:00:00
#SBATCH --mem-per-cpu=500M
# ---- Leave these. USR1 comes to this script two minutes before the time limit. ----
#SBATCH --job-name=tidalmpi
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# ---- Your site: its modules, and the environment that jobs/build-parallel.sh made. ----
# module load mpich hdf5-parallel
environment=${TIDALMPI_ENVIRONMENT:-$HOME/tidalmpi-env}
# ---- Nothing below needs editing. ----

[[ -d $environment/bin ]] && PATH=$environment/bin:$PATH

# On one node, MPICH's mpirun can start its ranks without SLURM's help.
HYDRA_BOOTSTRAP=fork mpirun -n "$SLURM_NTASKS" python -m tidalmpi "$@" &
launcher=$!

# A signal ends `wait` early, so wait again until the launcher itself has ended.
trap 'interrupted=yes; warned=yes; kill -USR1 $launcher' USR1
trap 'interrupted=yes; cancelled=yes' TERM
interrupted=yes
while [[ $interrupted ]]; do
    interrupted=
    wait $launcher
    status=$?
done

# The warning kills ranks that are still starting. That is a stop too.
[[ ${warned:-} && $status -gt 2 && $status -ne 70 && $status -ne 74 ]] && status=75

case $status in
    0 | 1 | 2) ;; # finished, finished with failed encounters, or bad input
    75) [[ ${cancelled:-} ]] || scontrol requeue "$SLURM_JOB_ID" ;;
    *) echo "tidalmpi died with status $status. Finished rows are safe: submit it again." >&2 ;;
esac
exit "$status"
