#!/bin/bash
# Runs a survey on one node, and requeues itself until the survey is finished.
#
#   sbatch jobs/one-node.slurm survey.yaml [tidalmpi's flags]
#
# ---- Your site: edit these lines, and add --account or --partition if it needs them. ----
#SBATCH --nodes=1
#SBATCH --ntasks=64
#SBATCH --cpus-per-task=1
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

# MPICH's and Intel's mpirun can start their ranks without SLURM's help. Open MPI would tie all of
# a rank's threads to one core.
export HYDRA_BOOTSTRAP=fork I_MPI_HYDRA_BOOTSTRAP=fork
export OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none
trap '' USR1 # until Python listens for it
exec python -m tidalmpi.cluster.batch mpirun -n "$SLURM_NTASKS" \
    python -m tidalmpi --threads "${SLURM_CPUS_PER_TASK:-1}" "$@"
