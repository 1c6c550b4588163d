"""The command that the package installs."""

import re
import shlex
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import slotlab
from support import COMMAND, PATIENCE, STUDY, command, finished


def test_it_has_the_version_of_the_package():
    expected = f"slotlab {version('slotlab')}\n"
    assert command("--version").stdout == expected == f"slotlab {slotlab.__version__}\n"
    assert finished(sys.executable, "-m", "slotlab", "--version").stdout == expected


def test_its_exit_status_reaches_the_shell():
    Path("study.toml").write_text(STUDY)
    command("run", "study.toml", "--set", "K=[2.5, 3]", status=1)
    assert "absent.toml" in command("run", "absent.toml", status=2).stderr
    assert "--absent" in command("--absent", status=2).stderr


def test_ctrl_c_ends_it_with_130():
    # The channel is unused, and its warning says that the run has begun.
    endless = STUDY.replace('capacity = "K"', 'capacity = "K"\nmethods = "simulation"')
    endless += "[simulation]\nslots = 1e12\n[channel.spare]\nkind = 'bernoulli'\nrate = 1"
    Path("study.toml").write_text(endless)
    with subprocess.Popen([COMMAND, "run", "study.toml"], stderr=subprocess.PIPE) as process:
        assert b"warning" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
        assert b"Traceback" not in process.stderr.read()


def test_the_tasks_of_a_cluster_start_it_and_not_a_bare_python():
    Path("study.toml").write_text(STUDY)
    scripts = command("submit", "study.toml", "--tasks", "2", "--dry-run").stdout
    launcher = re.search(rf"'?{re.escape(sys.executable)}.*? '?run'? ", scripts)[0]
    assert finished(*shlex.split(launcher), "study.toml").stdout
    assert slotlab.load("results/study").points == 2


def test_it_starts_without_numpy_or_polars():
    check = "import sys, slotlab.__main__; print({'numpy', 'polars'} & set(sys.modules))"
    assert finished(sys.executable, "-c", check).stdout == "set()\n"
