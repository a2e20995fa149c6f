#!/usr/bin/env bash
# A run longer than the time limit: it writes a checkpoint before the limit, and queues itself again.
#   sbatch --ntasks=256 slurm/requeue.sbatch CASE.yaml [ARGUMENTS]
#SBATCH --job-name=stdg-hpc
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail

# Load the modules that stdg-hpc was built with here.

# With these, Open MPI ends the job within a minute if a host is cut off.
export OMPI_MCA_oob_tcp_keepalive_time=10 OMPI_MCA_oob_tcp_keepalive_intvl=5 OMPI_MCA_oob_tcp_keepalive_probes=3

time_left=$(squeue --noheader --job "$SLURM_JOB_ID" --format %L)
mpirun -n "$SLURM_NTASKS" stdg-hpc --resume --time-limit "$time_left" "$@"
status=$?

if ((status == 4)); then
    exec scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
