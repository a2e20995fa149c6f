#!/usr/bin/env bash
# One run for each value of a key, into sweep/0, sweep/1, …; the array has an index for each value:
#   sbatch --array=0-2 slurm/sweep.sbatch CASE.yaml define.a 0.2 0.4 0.6
#SBATCH --job-name=stdg-hpc-sweep
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
set -euo pipefail

case_file=$1 key=$2 values=("${@:3}")
value=${values[$SLURM_ARRAY_TASK_ID]:?the array has more indices than there are values}

# Load the modules that stdg-hpc was built with here.

# With these, Open MPI ends the job within a minute if a host is cut off.
export OMPI_MCA_oob_tcp_keepalive_time=10 OMPI_MCA_oob_tcp_keepalive_intvl=5 OMPI_MCA_oob_tcp_keepalive_probes=3

mpirun -n "$SLURM_NTASKS" stdg-hpc "$case_file" --set "$key=$value" --output "sweep/$SLURM_ARRAY_TASK_ID"
