"""Finds the commands and snippets in the manual's pages."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "datasets/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK_OR_SPAN = re.compile(r"^```(\w*)\n(.*?)^```$|`([^`\n]+)`", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(\w+=\S+ )*(lrqo-gpu |cargo |pip |python |scripts/\w+\.(sh|py)\b|\.ci/run)")


@dataclass
class Step:
    language: str
    code: str
    # What the page shows it to print.
    output: str | None = None


def commands(script):
    """One for each line, unless a quote or a backslash carries it on."""
    command = ""
    for line in script.splitlines(keepends=True):
        command += line
        try:
            shlex.split(command, comments=True)
        except ValueError:
            continue
        if not line.endswith("\\\n"):
            yield re.sub(r" +# .*", "", command).replace("\\\n", "").strip()
            command = ""
    assert not command, f"unfinished: {command}"


def for_each_plan(command):
    """`PLAN` stands for any of the plans."""
    names = sorted(plan.stem for plan in (ROOT / "benches/plans").glob("*.toml"))
    return [command.replace("PLAN", name) for name in names] if "/PLAN." in command else [command]


def steps(page):
    """A `text` block that follows a snippet of Python is its output. Any other is a drawing."""
    found = []
    for language, block, span in BLOCK_OR_SPAN.findall(page.read_text()):
        if span:
            found += [Step("sh", command) for command in for_each_plan(span)] if COMMAND.match(span) else []
        elif language == "sh":
            found += [Step("sh", command) for command in commands(block)]
        elif language == "console":
            runs = (run.partition("\n") for run in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:])
            found += [Step("sh", command, output) for command, _, output in runs]
        elif language != "text":
            found.append(Step(language, block))
        elif found and found[-1].language == "python":
            found[-1].output = block
    return found
