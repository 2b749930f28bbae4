#!/bin/bash
# Runs a case under Slurm, and requeues itself until that is done:  sbatch slurm.sh case.ini
# Debian's StarPU has at most four workers in a process; with your own, use a rank per NUMA node.
#SBATCH --ntasks=8
#SBATCH --cpus-per-task=4
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append

state=klmg-$SLURM_JOB_ID
saved_step() { grep -so '"course":{"k":[0-9]*' "$state.checkpoint"; }
before=$(saved_step)
srun --mpi=pmix --cpus-per-task="$SLURM_CPUS_PER_TASK" klmg solve "$@" \
    --checkpoint "$state.checkpoint" --restart "$state.checkpoint" --report "$state.json"
status=$?
if [ $status -eq 75 ]; then
    if [ "$(saved_step)" = "$before" ]; then
        echo "not requeued: no step ended within the time limit; raise --time or --ntasks" >&2
        exit 1
    fi
    scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
