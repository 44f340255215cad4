"""Runs every command and snippet of the manual, page by page, and checks the output that it shows."""

import math
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from pages import PAGES, ROOT, steps

BINARY = Path(os.environ.get("LRQO_BINARY", ROOT / "target/debug/lrqo-gpu"))
DATA = os.environ.get("LRQO_DATA")
PUBLIC_FOLDERS = {"gset": "gset", "roads": "files", "suites": "suites"}
GRAPH = "datasets/small/regular_60.txt"
NUMBER = re.compile(r"-?\d[\d.]*(?:e[-+]?\d+)?")

# The long commands at toy sizes, with the test build for the release one, and values for the placeholders.
TOY_SIZES = [
    (r"^cargo (run|build) --release", r"cargo \1"),
    (
        r"^cargo install ",
        "PATH=$PATH:$SCRATCH/bin cargo install --debug --root $SCRATCH --target-dir target ",
    ),
    (r"^cargo bench( --bench kernels)?", "cargo test --bench kernels"),
    (r"^cargo doc --open", "cargo doc --no-deps"),
    (r"^LRQO_CASES=\S+", "LRQO_CASES=0..100"),
    (r"^python benches/.*", r"\g<0> --smoke"),
    (r"^scripts/dense_baseline.py$", r"python \g<0> 40"),
    (r"^scripts/fetch_gset.py$", r"\g<0> G1 --source datasets/gset --folder fetched"),
    (r"^lrqo-gpu bench benches/plans/(?!quick).*", r"\g<0> --shard 0/100000"),
    (r"^lrqo-gpu devices --benchmark", r"\g<0> --time-limit 2"),
    (r"^lrqo-gpu gen$", r"\g<0> --help"),
    (r"\bINPUT\b", GRAPH),
    (r"\bFAMILY -n N --seed S\b", "regular -n 10 --seed 1"),
]
# Commands that CI runs by other means, and the file that does.
RUN_ELSEWHERE = {
    "scripts/test.sh": ".ci/run",
    "scripts/test_swiftshader.sh": ".ci/run",
    "scripts/slurm.py": "tests/slurm/test_slurm.py",
    "scripts/fuzz.sh": ".github/workflows/ci.yml",
    "scripts/check_install.sh": ".github/workflows/ci.yml",
    ".ci/run": ".github/workflows/ci.yml",
}


@pytest.fixture
def folder(tmp_path):
    """A copy of what the pages read, so that what they write stays out of the checkout."""
    for name in ["benches", "scripts", "crates/lrqo-py/examples", "datasets", "tests/fixtures"]:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns(*PUBLIC_FOLDERS))
    for name, source in PUBLIC_FOLDERS.items() if DATA else []:
        (tmp_path / "datasets" / name).symlink_to(Path(DATA, source))
    return tmp_path


def needs_public_data(command, folder):
    plans = (folder / word for word in command.split() if word.startswith("benches/plans/"))
    texts = [command, *map(Path.read_text, plans)]
    return any(re.search(r"datasets/(gset|roads|suites)|^scripts/fetch_gset", text) for text in texts)


def run(step, folder):
    """What it prints, or None if it is run elsewhere."""
    if step.language == "python":
        command = ["python", "-c", step.code]
    elif step.language == "toml":
        (folder / "plan.toml").write_text(step.code)
        command = ["lrqo-gpu", "bench", "plan.toml", "--shard", "0/50"]
    else:
        assert step.language == "sh", f"nothing runs a block of {step.language!r}"
        line = step.code
        if elsewhere := next((word for word in line.split() if word in RUN_ELSEWHERE), None):
            assert elsewhere in (ROOT / RUN_ELSEWHERE[elsewhere]).read_text()
            return None
        for pattern, toy in TOY_SIZES:
            line = re.sub(pattern, toy, line)
        command = ["bash", "-eo", "pipefail", "-c", line]
    builds = step.language == "sh" and re.match(r"(\w+=\S+ )*(cargo|pip) ", step.code)
    environment = {
        "PATH": f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}",
        "LRQO_BINARY": str(BINARY),
        "SCRATCH": str(folder),
        "MATURIN_PEP517_ARGS": "--profile dev",
    }
    done = subprocess.run(
        command,
        cwd=ROOT if builds else folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, f"{step.code}\n{done.stdout}"
    return done.stdout


def agrees(shown, printed):
    """The words must be the same, and so must the numbers of an answer that is proven.

    Times and notes follow the machine, and so may the path of a search that proves nothing.
    """
    shown_lines, lines = (
        [line.rstrip() for line in text.splitlines() if not line.startswith("note:")]
        for text in (shown, printed)
    )
    if [NUMBER.sub("0", line) for line in shown_lines] != [NUMBER.sub("0", line) for line in lines]:
        return False
    return all(
        math.isclose(
            float(a.rstrip(".")), float(b.rstrip(".")), rel_tol=0.01 if "not proven" in shown else 1e-8
        )
        for own, other in zip(shown_lines, lines, strict=True)
        if not own.startswith(("seconds", "search", "try", "result   not proven"))
        for a, b in zip(NUMBER.findall(own), NUMBER.findall(other), strict=True)
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page_runs_and_prints_what_it_shows(page, folder):
    left_out = [step for step in steps(page) if not DATA and needs_public_data(step.code, folder)]
    for step in (step for step in steps(page) if step not in left_out):
        printed = run(step, folder)
        assert step.output is None or agrees(step.output, printed), f"{step.code}\n{printed}"
    if left_out:
        pytest.skip(f"the rest has passed, but these need LRQO_DATA: {[step.code for step in left_out]}")


def test_a_wrong_score_or_word_is_noticed_and_another_time_is_not():
    shown = "score    110\nresult   proven optimal\nseconds  0.02\n"
    assert agrees(shown, "note: any\n" + shown.replace("0.02", "7.5"))
    assert not agrees(shown, shown.replace("110", "111")) and not agrees(shown, shown.replace("proven", "an"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_within_the_manual_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
