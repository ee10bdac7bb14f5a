#!/bin/bash
# Runs a survey on several nodes, and requeues itself until the survey is finished.
#
#   sbatch jobs/many-nodes.slurm survey.yaml [tidalmpi's flags]
#
# ---- Your site: edit these lines, and add --account or --partition if it needs them. ----
#SBATCH --nodes=16
#SBATCH --ntasks-per-node=64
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
mpi=${TIDALMPI_SRUN_MPI:-pmi2} # for MPICH. Open MPI takes pmix: see srun --mpi=list
# ---- Nothing below needs editing. ----

[[ -d $environment/bin ]] && PATH=$environment/bin:$PATH

# A job that has lost a worker ends by force, and leaves its status here as the launcher may hide it.
TIDALMPI_STATUS_FILE=$(mktemp)
export TIDALMPI_STATUS_FILE

# --wait ends the job if one rank dies. --kill-on-bad-exit would too, but would hide status 75.
srun --mpi="$mpi" --wait=30 python -m tidalmpi "$@" &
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

[[ -s $TIDALMPI_STATUS_FILE ]] && status=$(< "$TIDALMPI_STATUS_FILE")
rm -f "$TIDALMPI_STATUS_FILE"

# In a job array, one element's SLURM_JOB_ID stands for the whole array.
job=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}

# The warning kills ranks that are still starting. That is a stop too.
[[ ${warned:-} && $status -gt 2 && $status -ne 70 && $status -ne 74 ]] && status=75

case $status in
    0 | 1 | 2) ;; # finished, finished with failed encounters, or bad input
    75) [[ ${cancelled:-} ]] || scontrol requeue "${job:-$SLURM_JOB_ID}" ;;
    *) echo "tidalmpi died with status $status. Finished rows are safe: submit it again." >&2 ;;
esac
exit "$status"
