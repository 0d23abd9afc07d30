#!/usr/bin/env bash
# What './dev demo' runs. The arguments are the build folder, and 'system' or 'model' for just
# one of the two parts.
set -euo pipefail
bin=$1/bin
system=$(dirname "$0")/data/pendulum_500
reports=$(mktemp -d)
trap 'rm -r "$reports"' EXIT

solve() {
  mpirun -n 2 "$bin/tricycle-kkt" "$system.mtx.gz" --rhs "$system.rhs.mtx.gz" \
    --stages "$system.stages" --report "$reports/$1" "${@:2}"
}
warm_seconds() {
  awk -F '[:,]' '/"(factor|solve)"/ { total += $2 } END { print total }' "$reports/$1"
}

system() {
  echo "== A KKT system from a late iteration on a pendulum model, by Tricycle"
  solve ours --repeat 100
  echo
  echo "== The same by the MPI build of MUMPS, tuned, and spared our check of its pivots"
  solve mumps --repeat 9 --method mumps --mumps-threshold 1e-4 --verify no --tolerance 1e-13
  echo
  awk -v ours="$(warm_seconds ours)" -v mumps="$(warm_seconds mumps)" \
    'BEGIN { printf "Factor and solve on two ranks: %.0f times as fast as MUMPS with MPI.\n", mumps / ours }'
  echo "This system suits Tricycle, and a serial build of MUMPS is several times faster than this one."
  echo "For that comparison, and for other people's models, see docs/performance.md."
  echo
}

model() {
  echo "== Model predictive control of a stirred tank reactor, from a .nl file that Pyomo wrote"
  mpirun -n 2 "$bin/tricycle-mpi" "$(dirname "$0")/data/nmpc_cstr_40.nl"
}

[[ ${2:-} == model ]] || system
[[ ${2:-} == system ]] || model
