"""The `slotlab` command, which lives in the extension."""

import os
import signal
import sys

from slotlab import _native


def main() -> int:
    """Run the command with the arguments of the process, and give its exit status."""
    # The command has its own way with Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # How Slurm's tasks start the command again.
    launcher = [sys.executable, os.path.abspath(sys.argv[0])]
    if not os.path.isfile(launcher[1]):
        launcher[1] = __file__
    return _native.command(launcher, sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
