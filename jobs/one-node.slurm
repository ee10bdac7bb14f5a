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

# A job that has lost a worker ends by force, and leaves its status here as the launcher may hide it.
TIDALMPI_STATUS_FILE=$(mktemp)
export TIDALMPI_STATUS_FILE

# On one node, MPICH's and Intel's mpirun can start their ranks without SLURM's help.
export HYDRA_BOOTSTRAP=fork I_MPI_HYDRA_BOOTSTRAP=fork
mpirun -n "$SLURM_NTASKS" python -m tidalmpi "$@" &
launcher=$!

# Intel's mpirun is a shell script, which USR1 would kill. So the warning goes straight to the
# ranks below it, once there are any.
# shellcheck disable=SC2317,SC2329  # the trap calls it
warn_ranks() {
    local children child found=1 words
    mapfile -t children < <(grep -ls "^PPid:\s*$1$" /proc/[0-9]*/status | cut -d/ -f3)
    for child in "${children[@]}"; do
        mapfile -d '' words < "/proc/$child/cmdline"
        if [[ ${words[*]:1:2} == '-m tidalmpi' ]]; then
            kill -USR1 "$child" && found=0
        else
            warn_ranks "$child" && found=0
        fi
    done 2> /dev/null
    return "$found"
}

# A signal ends `wait` early, so wait again until the launcher itself has ended.
trap 'interrupted=yes; warned=yes
    until warn_ranks $launcher || [[ ! -d /proc/$launcher ]]; do sleep 1; done' USR1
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
