#!/bin/bash
# Adds one worker for each task to a running coordinator. See docs/deploy.md.
# Usage: sbatch [SLURM OPTIONS] workers.sbatch [--access FILE] [WORKER OPTIONS]
#
#SBATCH --job-name=pleach-workers
#SBATCH --no-kill
# On this signal the workers hand back their nodes.
#SBATCH --signal=TERM@60
set -eu

command -v pleach >/dev/null || { echo "error: put pleach on the PATH, in a folder that all nodes share" >&2; exit 2; }
export PLEACH_IDLE_TIMEOUT=${PLEACH_IDLE_TIMEOUT:-300}

# Slurm 22.05 does not pass --cpus-per-task on to srun. The other options let the workers outlive one of their number.
srun ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} --no-kill --kill-on-bad-exit=0 --wait=0 \
    pleach worker "$@"
