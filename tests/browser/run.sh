#!/usr/bin/env bash
# Opens a report in headless Chromium, uses its tables and plots, and fails on any console error.
# Needs python3, chromium and chromedriver (on Debian: chromium chromium-driver).
set -euo pipefail

slotlab=${1:?usage: tests/browser/run.sh PATH_TO_SLOTLAB}
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Status 1 is expected: some points are invalid on purpose.
status=0
"$slotlab" run "$here/page.toml" --out "$scratch/results" --no-cache --quiet 2>"$scratch/log" || status=$?
if [ "$status" -ne 1 ]; then
  cat "$scratch/log" >&2
  echo "slotlab ended with status $status, not 1" >&2
  exit 1
fi

# Alone in a folder, as a colleague would get it.
mkdir "$scratch/sent"
cp "$scratch/results/report.html" "$scratch/sent/"
python3 "$here/check_report.py" "$scratch/sent/report.html"
