#!/usr/bin/env bash
# Races a release build against its peers, on one thread each. Needs Python 3.11 or later and GNU time.
# Usage: run.sh [WORKLOAD...]
set -euo pipefail
cd "$(dirname "$0")/../.."

cargo build --release
python3 -m venv target/peers
target/peers/bin/pip install --quiet --requirement benches/peers/requirements.txt

# Settings that pin OpenBLAS to an older kernel would handicap the peers.
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
target/peers/bin/python -u benches/peers/compare.py target/release/slotlab "$@"
