"""Every example of the README and the manual runs, page by page in a fresh folder, and says what the page says."""

import os
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import slotlab
from support import COMMAND, PATIENCE, ROOT

PAGES = [*ROOT.glob("*.md"), ROOT / "results/README.md", *sorted(ROOT.glob("docs/*.md"))]
CAPTURE = ROOT / "experiments/engineering/made-up-capture.pcap.gz"

# What a fragment of an experiment may refer to.
AROUND = {
    "params": {"mean_high": 1, "link_mbit": 1},
    "grid": {"load": [0.5, 0.7], "K": [16, 64]},
    "source": {
        "control": {"kind": "bernoulli", "rate": 0.05},
        "video": {"kind": "on-off", "rate": "load / 2", "mean_burst": 5},
    },
    "queue": {"link": {"service": 1, "capacity": "K"}},
    "output": {
        "metrics": ["loss", "mean_wait", "wait_p99", "sojourn_over_100"],
        "distributions": ["wait"],
    },
}

# These build, install, or need a cluster. `tests/slurm` runs `submit` and `status`.
NOT_RUN = re.compile(r"(cargo (?!run )|just |pip |rsync |slotlab (submit|status) )")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def shell(line):
    line = re.sub(r"^cargo run --release --", "slotlab", line)
    path = f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"
    process = subprocess.run(
        ["bash", "-c", line],
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        check=False,
    )
    assert process.returncode == 0, f"{line}\n{process.stderr}"
    return process.stdout


def assert_exists(line):
    """A command that is not run must at least name a recipe, or tests, that there are."""
    words = line.split("#")[0].split()
    if words[0] == "just":
        assert re.search(rf"^{words[1]}\b.*:", (ROOT / "justfile").read_text(), re.MULTILINE), line
    elif words[:2] == ["cargo", "test"]:
        files = [*ROOT.glob("src/**/*.rs"), *ROOT.glob("tests/**/*.rs")]
        code = "".join(file.read_text() for file in files)
        for name in (word for word in words if "_" in word):
            assert re.search(rf"fn \w*{name}", code), line


def run_commands(text):
    for line in text.splitlines():
        if NOT_RUN.match(line):
            assert_exists(line)
            continue
        if made := re.match(r"slotlab new (\S+\.toml)", line):
            Path(made[1]).unlink(missing_ok=True)
        shell(line)


def run_session(text):
    """`...` stands for any lines."""
    for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", text, re.MULTILINE):
        lines = [line.split() for line in shown.splitlines()]
        pattern = "".join(
            r"(.*\n)*" if words == ["..."] else re.escape(" ".join(words)) + "\n" for words in lines
        )
        printed = shell(command)
        squeezed = "".join(" ".join(line.split()) + "\n" for line in printed.splitlines())
        assert re.fullmatch(pattern, squeezed), f"{command}\n{printed}"


def assert_answered(experiment):
    queues = slotlab.run(experiment).queues
    assert set(queues["status"]) == {"ok"}, experiment


def run_experiment(text):
    tables = tomllib.loads(text)
    if named := re.match(r"# (\S+\.toml)\n", text):
        Path(named[1]).write_text(text)
        assert_answered(named[1])
    elif "keep" in tables:
        Path("log.csv").write_text(
            "time,Protocol,a,b,port\n1,UDP,0,0,80\n2,TCP,0,0,80\n4,UDP,0,0,443\n"
        )
        run_trace({"file": "log.csv", "column": "time", **tables})
    elif "time_format" in tables:
        Path("log.csv").write_text("".join(f"01/02/2024 10:00:0{second}\n" for second in (1, 2, 6)))
        run_trace({"file": "log.csv", **tables})
    elif "source" in tables:
        assert_answered({"queue": {"link": {"service": 1, "capacity": 8}}, **tables})
    else:
        assert_answered({**AROUND, **tables})


def run_trace(fields):
    source = {"kind": "trace", "holds": "times", "slot": 1, **fields}
    assert_answered({"source": {"log": source}, "queue": {"link": {"service": 1, "capacity": 8}}})


def run_r(text):
    # R and its package `arrow` are too large to install for two lines.
    if shutil.which("Rscript"):
        Path("example.R").write_text(text)
        shell("Rscript example.R")


def furnish():
    """The files that the pages speak of."""
    shutil.copytree(ROOT / "experiments", "experiments")
    quickstart = Path("experiments/quickstart.toml").read_text()
    Path("study.toml").write_text(quickstart.replace("mean_on", "burst"))
    shell("slotlab run study.toml && slotlab run experiments/quickstart.toml --no-cache")
    shell("slotlab new --example capture-to-buffer")
    Path("captures").mkdir()
    for name in ("uplink.pcap.gz", "captures/mon.pcap", "captures/tue.pcap", "captures/wed.pcap"):
        shutil.copy(CAPTURE, name)
    Path("downlink.trace").write_text("".join(f"{time}\n" for time in range(3000) if time % 7 != 3))


@pytest.mark.filterwarnings("ignore::slotlab.SlotlabWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_the_examples_of_a_page(page):
    if page.name != "tutorial.md":
        furnish()
    names = {}
    runners = {
        "sh": run_commands,
        "console": run_session,
        "toml": run_experiment,
        "python": lambda text: exec(text, names),  # noqa: S102 - the page is the code under test
        "r": run_r,
    }
    for language, text in blocks(page):
        # `cargo test` runs the Rust, and text is a picture.
        if language not in ("rust", "text"):
            runners[language](text)


def test_the_readme_gives_one_answer_both_ways(capsys):
    page = blocks(ROOT / "README.md")
    [toml], [python] = (
        [text for kind, text in page if kind == want] for want in ("toml", "python")
    )
    exec(python, {})  # noqa: S102
    found = slotlab.run(tomllib.loads(toml)).queues["K"][0]
    assert capsys.readouterr().out.split()[0] == str(found)
    assert f"# {found} " in python


def test_each_queue_of_the_literature_is_solved():
    table = (ROOT / "docs/glossary.md").read_text()
    rows = re.findall(r"^\| [^|]+ \| `(kind.*)` \| `(.*)` \|$", table, re.MULTILINE)
    assert len(rows) > 10
    for source, queue in rows:
        assert_answered(tomllib.loads(f"source.a = {{ {source} }}\nqueue.q = {{ {queue} }}"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", re.sub(r"(?s)```.*?```", "", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_code_cites_only_the_bibliography():
    listed = re.findall(r"^\| (.*?) \|", (ROOT / "docs/bibliography.md").read_text(), re.MULTILINE)
    comments = " ".join(
        " ".join(re.findall(r"//[/!]? ?(.*)", file.read_text()))
        for file in ROOT.glob("src/**/*.rs")
    )
    cited = set(re.findall(r"\[([A-Zv][^\]\[`]* \d{4})\]", comments))
    assert len(cited) > 20
    assert cited <= set(listed)
