#!/bin/bash
# Runs a survey on several nodes, and requeues itself until the survey is finished.
#
#   sbatch jobs/many-nodes.slurm survey.yaml [tidalmpi's flags]
#
# ---- Your site: edit these lines, and add --account or --partition if it needs them. ----
#SBATCH --nodes=16
#SBATCH --ntasks-per-node=64
#SBATCH --cpus-per-task=1
#SBATCH --time=12:00:00
#SBATCH --mem-per-cpu=500M
# ---- Leave these. USR1 comes to this script two minutes before the time limit. ----
#SBATCH --job-name=tidalmpi
#SBATCH --signal=B:USR1@120
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append

# ---- Your site: its modules, and the environment that jobs/build-parallel.sh made. ----
# module load mpich hdf5-parallel
environment=${TIDALMPI_ENVIRONMENT:-$HOME/tidalmpi-env}
mpi=${TIDALMPI_SRUN_MPI:-pmi2} # for MPICH. Open MPI takes pmix: see srun --mpi=list
# ---- Nothing below needs editing. ----

[[ -d $environment/bin ]] && PATH=$environment/bin:$PATH

# With --no-kill, here and above, the job outlives a node. --wait ends it if one rank dies, as
# --kill-on-bad-exit would without hiding status 75.
threads=${SLURM_CPUS_PER_TASK:-1}
trap '' USR1 # until Python listens for it
exec python -m tidalmpi.cluster.batch \
    srun --mpi="$mpi" --no-kill --wait=30 --cpus-per-task="$threads" \
    python -m tidalmpi --threads "$threads" "$@"
