"""The examples of the docstrings and the notebook all run."""

import doctest

import nbformat
import pytest
import slotlab
from nbclient import NotebookClient
from support import PATIENCE, ROOT


@pytest.mark.parametrize("documented", [slotlab, slotlab.Source, slotlab.solve, slotlab.run])
def test_the_examples_of_a_docstring(documented):
    test = doctest.DocTestParser().get_doctest(documented.__doc__, dict(vars(slotlab)), "", "", 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert failed == 0 < attempted


def outputs_of(notebook):
    NotebookClient(notebook, timeout=PATIENCE).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_the_notebook_runs_and_shows_tables_and_plots():
    outputs = outputs_of(nbformat.read(ROOT / "experiments/tour.ipynb", as_version=4))
    markup = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    assert "<table" in markup
    assert "data:image/svg+xml" in markup
    assert not [output for output in outputs if output.get("name") == "stderr"]


def test_a_notebook_shows_progress_and_clears_it():
    # The hook sees each update on its way out, and interrupts at the first that has a step.
    cell = nbformat.v4.new_code_cell("""
import slotlab
def watch(message):
    if "simulating" in message["content"]["data"]["text/html"]:
        print(message["content"]["data"]["text/html"])
        raise KeyboardInterrupt
    return message
get_ipython().display_pub.register_hook(watch)
try:
    slotlab.solve(slotlab.Source("bernoulli", rate=0.3), service=2, method="simulation", slots=1e12)
except KeyboardInterrupt:
    pass
""")
    outputs = outputs_of(nbformat.v4.new_notebook(cells=[cell]))
    assert "<progress value=" in "".join(output.get("text", "") for output in outputs)
    assert not any(output.get("data", {}).get("text/html") for output in outputs)
