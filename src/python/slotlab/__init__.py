"""Exact analysis of discrete-time queues under bursty traffic.

`solve` answers one queue, and `run` a whole experiment:

>>> import slotlab
>>> video = slotlab.Source("on-off", rate=0.1, mean_burst=20, copies=8)
>>> link = slotlab.solve(video, service=1, capacity=1024)
>>> f"{link.loss:.3e}"
'1.965e-07'

Kinds, fields and metrics are those of the experiment file. Time is in slots, and traffic in cells.
"""

from slotlab._errors import (
    ExperimentError,
    FolderError,
    InternalError,
    Mistake,
    NotComputedError,
    SlotlabWarning,
    SolveError,
)
from slotlab._figures import Figures
from slotlab._model import Solution, Source
from slotlab._native import VERSION as __version__
from slotlab._results import JobCounts, Plot, Results
from slotlab._run import load, run
from slotlab._solve import solve

__all__ = [
    "ExperimentError",
    "Figures",
    "FolderError",
    "InternalError",
    "JobCounts",
    "Mistake",
    "NotComputedError",
    "Plot",
    "Results",
    "SlotlabWarning",
    "Solution",
    "SolveError",
    "Source",
    "__version__",
    "load",
    "run",
    "solve",
]

# Tracebacks and pickles then use the public names, which outlast any move between files.
for _name in __all__:
    if callable(globals()[_name]):
        globals()[_name].__module__ = __name__
del _name
