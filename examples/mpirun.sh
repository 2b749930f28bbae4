#!/bin/sh
# Plans a run, then starts it; started again, it resumes:  mpirun.sh RANKS case.ini
set -eu
ranks=$1
shift
klmg solve "$@" --dry-run --ranks "$ranks"
# Left unbound, the ranks on a node share its cores out among themselves.
exec mpirun -np "$ranks" --bind-to none klmg solve "$@" \
    --checkpoint klmg.checkpoint --restart klmg.checkpoint --report klmg.json
