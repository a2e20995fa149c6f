#!/usr/bin/env bash
# One run: sbatch --ntasks=256 slurm/job.sbatch CASE.yaml [ARGUMENTS]
#SBATCH --job-name=stdg-hpc
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
set -euo pipefail

# Load the modules that stdg-hpc was built with here.

# With these, Open MPI ends the job within a minute if a host is cut off.
export OMPI_MCA_oob_tcp_keepalive_time=10 OMPI_MCA_oob_tcp_keepalive_intvl=5 OMPI_MCA_oob_tcp_keepalive_probes=3

mpirun -n "$SLURM_NTASKS" stdg-hpc "$@"
