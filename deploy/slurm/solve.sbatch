#!/bin/bash
# Runs a coordinator, one worker for each task, and one job. See docs/deploy.md.
# Usage: sbatch [SLURM OPTIONS] solve.sbatch MODEL SOLUTION [JOB OPTIONS]
#
#SBATCH --job-name=pleach
#SBATCH --no-kill
# The signal goes to the workers and not to this script, which then has a minute to write the solution.
#SBATCH --signal=TERM@60
set -eu

if [ $# -lt 2 ] || [[ $2 == -* ]] || [ -z "${SLURM_JOB_ID:-}" ]; then
    echo "usage: sbatch [SLURM OPTIONS] solve.sbatch MODEL SOLUTION [JOB OPTIONS]" >&2
    exit 2
fi
command -v pleach >/dev/null || { echo "error: put pleach on the PATH, in a folder that all nodes share" >&2; exit 2; }
model=$1 solution=$2
shift 2
[ -w "$(dirname -- "$solution")" ] || { echo "error: cannot write $solution" >&2; exit 2; }
directory=$(realpath -m -- "${PLEACH_DIR:-pleach-$SLURM_JOB_ID}")
export PLEACH_ACCESS=$directory/access.toml

pleach coordinator --dir "$directory" --listen "${PLEACH_LISTEN:-0.0.0.0:0}" &
coordinator=$!
# It saves the tree as it stops.
trap 'kill "$coordinator" 2>/dev/null && wait "$coordinator"' EXIT
until pleach jobs >/dev/null 2>&1; do
    kill -0 "$coordinator" 2>/dev/null || exit 1
    sleep 0.2
done

# With the key, a later run in the same directory gets the same job back.
job=$(pleach submit --detach --key slurm "$@" -- "$model")
job=${job//[^0-9]/} # With --json, the id comes in an object.

# Slurm 22.05 does not pass --cpus-per-task on to srun. The other options let the workers outlive one of their number.
srun ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} --no-kill --kill-on-bad-exit=0 --wait=0 \
    pleach worker --access "$directory/worker.toml" &
pleach watch "$job" >/dev/null &

# For the end of the job, of the workers or of the coordinator.
wait -n || true
scancel --quiet --signal=TERM "$SLURM_JOB_ID" || true
pleach result "$job" --json --solution="$solution" --plot "$directory/progress.svg" | tee "$directory/result.json"
status=${PIPESTATUS[0]}
if grep -qE '"status":"(queued|running)"' "$directory/result.json"; then
    printf 'The job has not ended. To go on, repeat the sbatch command after PLEACH_DIR=%q\n' "$directory" >&2
fi
exit "$status"
