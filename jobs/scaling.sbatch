#!/bin/bash
# The same solve on each rank count of NGBD_RANKS, and a table of the times:
#   NGBD_RANKS="2 3 5 9" sbatch -n 9 -t TIME jobs/scaling.sbatch MODEL [options]
# For weak scaling, {scenarios} in an argument becomes NGBD_PER_WORKER times the number of workers.
# docs/cluster.md describes NGBD_PYTHON, NGBD_LAUNCHER and NGBD_OUT.
#SBATCH --job-name=ngbd-scaling
#SBATCH --time=1:00:00
#SBATCH --no-requeue
set -euo pipefail

python=${NGBD_PYTHON:-$(command -v .venv/bin/python || echo python3)}
read -ra launcher <<<"${NGBD_LAUNCHER:-srun --mpi=pmi2}"
out=${NGBD_OUT:-runs/job-${SLURM_JOB_ID:?submit this script with sbatch}}
# A job without a task count has one for each node, as in 32(x2),16.
tasks=${SLURM_NTASKS:-$(($(tr -d '()' <<<"${SLURM_TASKS_PER_NODE:-1}" | tr ,x '+*')))}
per_worker=${NGBD_PER_WORKER:-}
# Without this, srun lets the other ranks wait until the wall time for one that was killed.
export SLURM_WAIT=${SLURM_WAIT:-30}

refuse() {
    echo "scaling.sbatch: $1" >&2
    exit 2
}

list=${NGBD_RANKS:-}
read -ra counts <<<"${list//[,$'\n']/ }"
if ((${#counts[@]} == 0)); then
    for ((workers = 1; workers + 1 < tasks; workers *= 2)); do counts+=($((workers + 1))); done
    counts+=("$tasks")
fi

whole='^[1-9][0-9]*$'
seen=' '
for ranks in "${counts[@]}"; do
    [[ $ranks =~ $whole ]] || refuse "NGBD_RANKS holds '$ranks'; give rank counts, as in '2 3 5'"
    [[ $seen != *" $ranks "* ]] || refuse "NGBD_RANKS holds $ranks twice"
    ((ranks <= tasks)) || refuse "NGBD_RANKS holds $ranks, but the job has $tasks tasks (sbatch -n)"
    seen+="$ranks "
done
if [[ $* == *'{scenarios}'* ]]; then
    [[ $per_worker =~ $whole ]] || refuse "{scenarios} needs NGBD_PER_WORKER, a whole number"
elif [[ -n $per_worker ]]; then
    refuse "NGBD_PER_WORKER is set, but no argument holds {scenarios}"
fi
for argument; do
    [[ ${argument%%=*} != --out ]] || refuse "give the folder as NGBD_OUT, not as --out"
done

# Otherwise the first run's time would include compiling the kernel.
"$python" -m ngbd_mpi.precompile

status=0
results=()
for ranks in "${counts[@]}"; do
    scenarios=$((${per_worker:-0} * (ranks > 1 ? ranks - 1 : 1)))
    code=0
    "$python" -m ngbd_mpi.commands.launch "$out/ranks-$ranks" \
        "${launcher[@]}" -n "$ranks" "$python" -m ngbd_mpi run --out "$out/ranks-$ranks" \
        "${@//'{scenarios}'/$scenarios}" || code=$?
    results+=("$ranks:$code")
    ((status != 0)) || status=$code
done

"$python" - "$out" "${results[@]}" <<'PYTHON'
import json, sys
from pathlib import Path

row = "{:>6} {:>10} {:>11} {:>16} {:>11} {:>9} {:>9}".format
print("\n" + row("ranks", "scenarios", "status", "objective", "iterations", "seconds", "speed-up"))
first = None
for ranks, code in (result.split(":") for result in sys.argv[2:]):
    path = Path(sys.argv[1], f"ranks-{ranks}", "summary.json")
    # After a failure, a summary in the folder is that of an earlier sweep.
    if code not in ("0", "3", "4") or not path.exists():
        print(row(ranks, "-", f"exit {code}", *"----"))
        continue
    run = json.loads(path.read_text())
    seconds, speed_up = run["seconds"]["total"], "-"
    if run["status"] == "optimal":
        first = first or run["scenarios"] / seconds
        speed_up = f"{run['scenarios'] / seconds / first:.2f}"
    objective = "-" if run["objective"] is None else f"{run['objective']:.8g}"
    cells = run["scenarios"], run["status"], objective, run["iterations"], f"{seconds:.1f}"
    print(row(ranks, *cells, speed_up))
PYTHON
exit "$status"
