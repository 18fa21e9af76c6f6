#!/bin/bash
# A solve that outlasts its wall time, by requeueing itself and resuming:
#   sbatch -n RANKS -t TIME jobs/long.sbatch MODEL [options]
# docs/cluster.md describes NGBD_PYTHON, NGBD_LAUNCHER, NGBD_OUT, NGBD_MARGIN and NGBD_MAX_REQUEUES.
#SBATCH --job-name=ngbd-long
#SBATCH --time=4:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

job=${SLURM_JOB_ID:?submit this script with sbatch}
# One task of an array has the number of the whole array, which would requeue them all.
[[ -z ${SLURM_ARRAY_JOB_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
python=${NGBD_PYTHON:-$(command -v .venv/bin/python || echo python3)}
read -ra launcher <<<"${NGBD_LAUNCHER:-srun --mpi=pmi2}"
out=${NGBD_OUT:-runs/job-$job}
margin=${NGBD_MARGIN:-180}
max_requeues=${NGBD_MAX_REQUEUES:-50}
restarts=${SLURM_RESTART_COUNT:-0}
# A job without a task count has one for each node, as in 32(x2),16.
tasks=${SLURM_NTASKS:-$(($(tr -d '()' <<<"${SLURM_TASKS_PER_NODE:-1}" | tr ,x '+*')))}
# Without this, srun lets the other ranks wait until the wall time for one that was killed.
export SLURM_WAIT=${SLURM_WAIT:-30}

leave() {
    echo "long.sbatch: $2" >&2
    exit "$1"
}

# Prints nothing if the job has no time limit.
seconds_left() {
    local left
    left=$(squeue --noheader --jobs="$job" --format=%L) || return 0
    if [[ $left =~ ^(([0-9]+)-)?(([0-9]+):)?([0-9]+):([0-9]+)$ ]]; then
        local part=("${BASH_REMATCH[@]}")
        echo $(((10#0${part[2]} * 24 + 10#0${part[4]}) * 3600 + 10#${part[5]} * 60 + 10#${part[6]}))
    fi
}

# A hash of the work in the checkpoint. The summary's counts would include work that a stop dropped.
saved_work() {
    "$python" - "$out/checkpoint.h5" <<'PYTHON'
import contextlib, hashlib, sys
import h5py

digest = hashlib.sha256()
with contextlib.suppress(OSError, KeyError), h5py.File(sys.argv[1], locking=False) as file:
    digest.update(repr([file.attrs[name] for name in ("master_bound", "bound")]).encode())
    for group in ("cuts", "designs", "evaluations"):
        for name, dataset in file[group].items():
            if name != "recourse":
                digest.update(dataset[()].tobytes())
print(digest.hexdigest())
PYTHON
}

summary() {
    cat -- "$out/summary.json" 2>/dev/null || true
}

for name in NGBD_MARGIN NGBD_MAX_REQUEUES; do
    [[ ${!name:-0} =~ ^(0|[1-9][0-9]*)$ ]] || leave 2 "$name is '${!name}'; give a whole number"
done
for argument; do
    case ${argument%%=*} in
    --out) leave 2 "give the folder as NGBD_OUT, not as --out" ;;
    --time-limit) leave 2 "--time-limit comes from the job's wall time; give sbatch --time" ;;
    --overwrite) leave 2 "--overwrite would start anew at each requeue; choose another NGBD_OUT" ;;
    esac
done

ranks_pid='' warned='' ending=''
trap 'warned=1; [[ -z $ranks_pid ]] || kill -USR1 "$ranks_pid" 2>/dev/null || true' USR1
# Slurm signals the ranks itself, and this shell must stay until they have written a checkpoint.
trap 'ending=1' TERM

work_before=$(saved_work)
summary_before=$(summary)
left=$(seconds_left)
options=(--out "$out" --resume)
if [[ -n $left ]]; then
    ((left > margin)) ||
        leave 2 "the job has $left s left, and NGBD_MARGIN is $margin s; ask for more time"
    options+=(--time-limit $((left - margin)))
fi
echo "long.sbatch: start $((restarts + 1)) of job $job, with ${options[*]}"

SECONDS=0
"$python" -m ngbd_mpi.commands.launch "$out" \
    "${launcher[@]}" -n "$tasks" "$python" -m ngbd_mpi run "${options[@]}" "$@" &
ranks_pid=$!
# A trapped signal ends `wait` early; the last one then gives the launcher's own exit code.
while kill -0 "$ranks_pid" 2>/dev/null; do wait "$ranks_pid" || true; done
code=0
wait "$ranks_pid" || code=$?
ranks_pid=''
case $code in 0 | 2 | 4) exit "$code" ;; esac

# `scontrol requeue` would bring even a cancelled job back. One that Slurm has pre-empted is no
# longer running either, and Slurm requeues it.
record=$(scontrol show job "$job")
[[ -z $ending && $record == *JobState=RUNNING* ]] || leave "$code" "Slurm is ending the job"

# In a pre-emption's grace time the job still runs, and would count as finished if it just left.
preempted=''
[[ ! $record =~ PreemptTime=[0-9] ]] || preempted=1
[[ $code == 3 || -n $warned$preempted ]] || leave "$code" "not requeued: the solve failed"

# A stop while the model is being built leaves the summary of the start before.
reason='' pattern='"stop_reason": *"([a-z_]+)"'
if [[ $(summary) != "$summary_before" && $(summary) =~ $pattern ]]; then
    reason=${BASH_REMATCH[1]}
elif [[ -n $left ]] && ((SECONDS >= left - margin)); then
    reason=time_limit
fi
case $reason in
unresolved | iteration_limit) leave 3 "not requeued: more time would not help ($reason)" ;;
esac
if [[ -z $preempted && (-n $warned || $reason == time_limit) ]]; then
    [[ $(saved_work) != "$work_before" ]] ||
        leave 3 "not requeued: no progress in a whole wall time; ask for more time or more ranks"
fi
((restarts < max_requeues)) ||
    leave 3 "not requeued: NGBD_MAX_REQUEUES is $max_requeues; to go on, submit with NGBD_OUT=$out"

echo "long.sbatch: requeueing job $job"
scontrol requeue "$job" || leave 3 "Slurm refused the requeue; to go on, submit with NGBD_OUT=$out"
