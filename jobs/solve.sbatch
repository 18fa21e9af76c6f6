#!/bin/bash
# One solve: sbatch -n RANKS -t TIME jobs/solve.sbatch MODEL [options]
# docs/cluster.md describes NGBD_PYTHON, NGBD_LAUNCHER and NGBD_OUT.
#SBATCH --job-name=ngbd
#SBATCH --time=1:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --no-requeue
set -euo pipefail

python=${NGBD_PYTHON:-$(command -v .venv/bin/python || echo python3)}
read -ra launcher <<<"${NGBD_LAUNCHER:-srun --mpi=pmi2}"
out=${NGBD_OUT:-runs/job-${SLURM_JOB_ID:?submit this script with sbatch}}
# A job without a task count has one for each node, as in 32(x2),16.
tasks=${SLURM_NTASKS:-$(($(tr -d '()' <<<"${SLURM_TASKS_PER_NODE:-1}" | tr ,x '+*')))}
# Without this, srun lets the other ranks wait until the wall time for one that was killed.
export SLURM_WAIT=${SLURM_WAIT:-30}

# This takes the shell's place, so it gets the wall-time signal and passes it on.
exec "$python" -m ngbd_mpi.commands.launch "$out" \
    "${launcher[@]}" -n "$tasks" "$python" -m ngbd_mpi run --out "$out" "$@"
