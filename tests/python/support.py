"""What the tests share."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
COMMAND = Path(sys.executable).with_name("slotlab")
# Only ends a test that hangs.
PATIENCE = 300

STUDY = """
[grid]
K = [2, 4]
[source.cells]
kind = "bernoulli"
rate = 0.3
[queue.link]
service = { kind = "geometric", p = 0.5 }
capacity = "K"
[[plot]]
name = "loss"
x = "K"
y = "loss"
"""

TABLES = {
    "grid": {"K": [2, 4]},
    "source": {"cells": {"kind": "bernoulli", "rate": 0.3}},
    "queue": {"link": {"service": {"kind": "geometric", "p": 0.5}, "capacity": "K"}},
    "plot": [{"name": "loss", "x": "K", "y": "loss"}],
}


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def lengths(rate, p, capacity):
    """Of Geo/Geo/1/K with departures first, which is a birth-death chain."""
    weights = [1.0]
    for length in range(capacity):
        up = rate * (1 - p) if length else rate
        weights.append(weights[-1] * up / (p * (1 - rate)))
    return [weight / sum(weights) for weight in weights]


def loss(rate, p, capacity):
    return lengths(rate, p, capacity)[-1] * (1 - p)


def finished(*arguments, status=0):
    process = subprocess.run(
        arguments, capture_output=True, text=True, timeout=PATIENCE, check=False
    )
    assert process.returncode == status, process.stdout + process.stderr
    return process


def command(*arguments, status=0):
    return finished(COMMAND, *arguments, status=status)


def script(text):
    """The arguments that run `text` in an interpreter of its own."""
    Path("script.py").write_text("import slotlab\n" + textwrap.dedent(text))
    return [sys.executable, "script.py"]
