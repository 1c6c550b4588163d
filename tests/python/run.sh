#!/usr/bin/env bash
# Builds the Python package on the dev build's dependencies, installs it, and checks it.
# Needs Python 3.11 or later. Usage: run.sh [PYTEST_ARGUMENT...]
set -euo pipefail
cd "$(dirname "$0")/../.."

python3 -m venv target/checks
export PATH="$PWD/target/checks/bin:$PATH" PYTHONDONTWRITEBYTECODE=1
pip install --quiet --requirement .ci/requirements.txt

rm -rf target/dev-wheel
maturin build --auditwheel skip --compression-method stored --out target/dev-wheel
pip install --quiet --force-reinstall --no-deps target/dev-wheel/*.whl

mypy --strict --cache-dir target/mypy src/python/slotlab benches/from_python.py
python -m mypy.stubtest --mypy-config-file pyproject.toml slotlab._native
pytest -p no:cacheprovider "$@"
