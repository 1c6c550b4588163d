set positional-arguments

# List the recipes
default:
    @just --list

# Run experiment files, by default the quickstart
run *arguments="experiments/quickstart.toml":
    cargo run --release -- run "$@"

# Run the tests that need only Rust
test *arguments:
    cargo test "$@"

# Build the Python package, and run its type checks, its tests and the notebook
test-python *arguments:
    tests/python/run.sh "$@"

# Open a report in headless Chromium
test-browser:
    cargo build
    tests/browser/run.sh target/debug/slotlab

# Run a study on a Slurm cluster started on this machine
test-slurm:
    cargo build
    tests/slurm/run.sh target/debug/slotlab

# Build the Python package's wheel and source distribution, into target/wheels
wheel:
    python3 -m venv target/packaging
    target/packaging/bin/pip install --quiet --constraint .ci/requirements.txt maturin
    rm -rf target/wheels
    target/packaging/bin/maturin build --release --out target/wheels
    target/packaging/bin/maturin sdist --out target/wheels

# Check formatting and lints
lint:
    cargo fmt --check
    cargo clippy --all-targets -- -D warnings

# Format the code
fmt:
    cargo fmt

# Race the peers, on all workloads or the named ones
bench *workloads:
    benches/peers/run.sh "$@"

# Time the solver's kernels
bench-kernels *arguments:
    cargo bench --bench kernels -- "$@"

# Time calls from Python
bench-python: wheel
    target/packaging/bin/pip install --quiet --force-reinstall target/wheels/*.whl
    target/packaging/bin/python benches/from_python.py

# Print the tables of fits in docs/traces.md; give the Bellcore trace's file for its table too
bench-fits *bellcore: wheel
    target/packaging/bin/pip install --quiet --force-reinstall target/wheels/*.whl
    target/packaging/bin/python -B benches/fits/tables.py "$@"

# Fuzz the file, expression and trace readers
fuzz *arguments:
    .ci/fuzz/run "$@"

# Do everything that CI does
ci:
    bash .ci/run
