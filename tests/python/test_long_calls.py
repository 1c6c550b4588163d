"""Ctrl-C, the GIL and progress. The jobs here would take hours, so only a stop can end them."""

import os
import pty
import re
import select
import signal
import subprocess

import pytest
from support import COMMAND, PATIENCE, finished, script

CELLS = "slotlab.Source('bernoulli', rate=0.3)"
SOLVE = f"slotlab.solve({CELLS}, service=2, method='simulation', slots=1e12)"
TABLES = """{
    'grid': {'n': [1000, 1e12]},
    'simulation': {'slots': 'n'},
    'source': {'cells': {'kind': 'bernoulli', 'rate': 0.3}},
    'queue': {'link': {'service': 2, 'methods': ['simulation']}},
}""".replace("\n", "")


def interrupted_at(arguments, pattern, status=0):
    """Sends Ctrl-C once the terminal shows `pattern`. Gives what it showed, and standard output."""
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    process = subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=theirs, text=True, env=environment
    )
    os.close(theirs)
    shown = ""
    try:
        while not re.search(pattern, shown):
            assert select.select([ours], [], [], PATIENCE)[0], shown
            shown += os.read(ours, 4096).decode(errors="replace")
            assert len(shown) < 100_000, shown[-500:]
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=PATIENCE)
        assert process.returncode == status
        return shown, output
    finally:
        process.kill()
        os.close(ours)


def test_a_solve_shows_its_progress_and_stops_at_ctrl_c():
    arguments = script(f"""
        try:
            {SOLVE}
        except KeyboardInterrupt:
            print(round(slotlab.solve({CELLS}, service=2).utilization, 9))
    """)
    assert interrupted_at(arguments, r"simulating \d+%")[1] == "0.6\n"


@pytest.mark.parametrize("options", ["jobs=1", "jobs=1, cache='cache', out='out'"])
def test_a_run_stops_inside_a_job_and_keeps_the_finished_ones(options):
    arguments = script(f"""
        import os
        try:
            slotlab.run({TABLES}, {options})
        except KeyboardInterrupt:
            print(os.path.exists('out/summary.json'))
            print(slotlab.run({TABLES}, set={{'n': [1000, 2000]}}, {options}).jobs.cached)
    """)
    shown, output = interrupted_at(arguments, r"1/2 points, simulating \d+%")
    assert output == "False\n1\n"
    assert "left" not in shown


def test_the_commands_bar_follows_one_long_job_and_guesses_no_time():
    with open("long.toml", "w") as file:
        file.write("source.a = { kind = 'bernoulli', rate = 0.3 }\nsimulation.slots = 1e12\n")
        file.write("queue.link = { service = 2, methods = 'simulation' }")
    pattern = r"0/1 points, simulating \d+%, \d+s so far"
    shown, _ = interrupted_at([COMMAND, "run", "long.toml"], pattern, status=130)
    assert "left" not in shown


@pytest.mark.parametrize("call", [SOLVE, f"slotlab.run({TABLES})"], ids=["solve", "run"])
def test_other_threads_run_meanwhile_and_a_pipe_gets_no_progress(call):
    process = finished(
        *script(f"""
            import _thread, threading
            threading.Timer(1, _thread.interrupt_main).start()
            try:
                {call}
            except KeyboardInterrupt:
                print("stopped")
        """)
    )
    assert (process.stdout, process.stderr) == ("stopped\n", "")


def test_the_interpreter_can_end_while_a_thread_solves():
    process = finished(
        *script(f"""
            import threading, time
            threading.Thread(target=lambda: {SOLVE}, daemon=True).start()
            threading.Thread(target=lambda: slotlab.run({TABLES}), daemon=True).start()
            time.sleep(0.3)
        """)
    )
    assert process.stderr == ""
