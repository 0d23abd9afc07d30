#!/bin/bash
# Strong and weak scaling on 1, 2, 4, ... ranks, up to all of the job's.
# Load the MPI that Tricycle was built with, put tricycle-bench on the PATH, then:
#     sbatch --nodes=8 --ntasks-per-node=32 scaling.slurm
#SBATCH --job-name=tricycle-scaling
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --exclusive
#SBATCH --time=00:30:00
set -euo pipefail
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

study() {
  local name=$1-$SLURM_JOB_ID
  shift
  srun --mpi=pmix --kill-on-bad-exit --cpu-bind=cores --distribution=block \
    tricycle-bench --json "$name.json" --csv "$name.csv" "$@"
}

# The first run of a strong study has the whole system on one rank, so it must fit one node.
study strong --generate control,stages=16384,states=20 --methods auto,tcr,mumps
study weak --generate control,stages=256,states=20 --scaling weak --methods auto,tcr
study thesis --generate random,stages=256,order=500 --repeat 2 \
  --methods auto,tcr,tcr-general,ycr,ycr-general,mumps --timeline "timeline-$SLURM_JOB_ID.json"
