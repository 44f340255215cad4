#!/usr/bin/env python3
"""Runs one search as a Slurm job array, then merges it. Run it again to submit only what is missing.

    slurm.py FOLDER INPUT --shards 256 --workers 32 --sbatch='--gres=gpu:1 --time=4:00:00' --rank 3

Flags that are not listed below go to `lrqo-gpu run`. FOLDER and INPUT must be visible to every node.
The answer is FOLDER/result.json.
"""

import argparse
import fcntl
import hashlib
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

# The flags of `run` that say how to read the input, and those that `factor` needs besides.
READING = ["--as", "--format", "--select", "--weight-column", "--header", "--decimal", "--encoding"]
READING += ["--separator", "--axes", "--direct"]
SHAPING = ["-k", "--rank", "--seed", "--score"]
FACTOR_ONLY = ["--embedding", "--tolerance", "--factor"]


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument(
        "folder", type=Path, help="holds what the shards share, checkpoints, results and logs"
    )
    parser.add_argument("input", type=Path)
    parser.add_argument("--shards", type=int, default=64, help="several for each worker (default: 64)")
    parser.add_argument("--workers", type=int, default=8, help="jobs that run at once (default: 8)")
    parser.add_argument("--sbatch", default="", help="options for the array's jobs, such as GPUs and time")
    parser.add_argument("--merge-sbatch", default="", help="options for the merge job, such as its account")
    parser.add_argument("--binary", default="lrqo-gpu")
    parser.add_argument("--checkpoint-every", default="60", metavar="SECONDS")
    for flag in ["--minimize", "--maximize"]:
        parser.add_argument(flag, action="store_true", help=argparse.SUPPRESS)
    for flag in READING + SHAPING + FACTOR_ONLY:
        parser.add_argument(flag, dest=flag, help=argparse.SUPPRESS)
    arguments, rest = parser.parse_known_args()
    if arguments.shards < 1 or arguments.workers < 1:
        parser.error("--shards and --workers must be at least 1")
    if not arguments.input.is_file():
        parser.error(f"{arguments.input} is not a file")
    if value_of("--method", rest) == "branch" and given(arguments, FACTOR_ONLY):
        parser.error(f"{given(arguments, FACTOR_ONLY)[0]} is for a factor, which branch does not use")
    found = shutil.which(arguments.binary) or parser.error(
        f"{arguments.binary} is not on PATH: name it with --binary"
    )
    arguments.binary = str(Path(found).resolve())
    return arguments, [word for word in rest if word != "--"]


def given(arguments: argparse.Namespace, flags: list[str]) -> list[str]:
    return [
        word for flag in flags if vars(arguments)[flag] is not None for word in (flag, vars(arguments)[flag])
    ]


def call(command: list[str], script: str | None = None) -> str:
    try:
        return subprocess.run(command, input=script, stdout=subprocess.PIPE, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")


def claim_folder(folder: Path, search: dict[str, object]) -> None:
    """A folder serves one search, so that shards of two are never mixed."""
    record = folder / "search.json"
    if any(folder.glob("shard-*")) and record.exists() and json.loads(record.read_text()) != search:
        sys.exit(f"error: {folder} holds another search (see {record}): use a new folder")
    if not record.exists() or json.loads(record.read_text()) != search:
        for made_once in ["factor.npy", "start.json"]:
            (folder / made_once).unlink(missing_ok=True)
        record.write_text(json.dumps(search))


def is_finished(folder: Path, shard: int) -> bool:
    try:
        return shard in json.loads((folder / f"shard-{shard}.json").read_text())["shard"]["finished"]
    except (OSError, ValueError, KeyError):
        return False


def queued(name: str) -> dict[int, str]:
    """The shards that Slurm still holds, each with its array's job id."""
    lines = call(["squeue", "--noheader", "--array", "--name", name, "--format", "%K %F"]).splitlines()
    return {int(line.split()[0]): line.split()[1] for line in lines}


def value_of(flag: str, run_flags: list[str]) -> str | None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument(flag, dest="value")
    value: str | None = parser.parse_known_args(run_flags)[0].value
    return value


def cpu_request(sbatch: list[str], run_flags: list[str]) -> list[str]:
    """Slurm gives a task one CPU unless it asks, and it takes two threads to keep a GPU fed."""
    if any(re.match(r"-c|--cpus-per-|--exclusive", option) for option in sbatch):
        return []
    has_gpu = any(re.match(r"-G|--gpus|(--gres=)?(.*,)?gpu(:|$)", option) for option in sbatch)
    return [f"--cpus-per-task={value_of('--threads', run_flags) or (2 if has_gpu else 1)}"]


def submit(options: list[str], commands: list[str]) -> str:
    return (
        call(["sbatch", "--parsable", *options], "\n".join(["#!/bin/sh", "set -e", *commands, ""]))
        .strip()
        .split(";")[0]
    )


def main() -> None:
    arguments, rest = parse_arguments()
    folder, source, binary = arguments.folder.resolve(), str(arguments.input.resolve()), arguments.binary
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    fcntl.flock(lock := (folder / "lock").open("w"), fcntl.LOCK_EX)
    name = f"lrqo-{hashlib.sha256(bytes(folder)).hexdigest()[:10]}"
    reading = given(arguments, READING)
    direction = ["--minimize"] * arguments.minimize + ["--maximize"] * arguments.maximize
    shared = [*reading, *given(arguments, SHAPING), *direction]
    making = [*shared, *given(arguments, FACTOR_ONLY)]
    content = hashlib.sha256(Path(source).read_bytes()).hexdigest()
    claim_folder(
        folder, {"format_version": 1, "input": content, "shards": arguments.shards, "flags": making + rest}
    )

    def made_once(flag: str, file: Path, command: list[str]) -> list[str]:
        if not file.exists():
            call([binary, *command, "-o", str(file)])
        return [flag, str(file)]

    if value_of("--method", rest) != "branch":
        common = made_once("--factor", folder / "factor.npy", ["factor", source, *making])
    elif value_of("--start", rest) is None:
        # Shards do not hear of each other's answers, and one with a poor answer has far more to search.
        common = made_once("--start", folder / "start.json", ["run", source, *shared, "--method", "anneal"])
    else:
        common = []

    # The queue is read first: a shard that ends in between then counts as queued, and not as missing.
    waiting = queued(name)
    missing = [
        shard for shard in range(arguments.shards) if shard not in waiting and not is_finished(folder, shard)
    ]
    arrays, here = set(waiting.values()), shlex.quote(str(folder))
    if missing:
        run = shlex.join(
            [
                binary,
                "run",
                source,
                *common,
                *shared,
                *rest,
                "--checkpoint-every",
                arguments.checkpoint_every,
            ]
        )
        files = f"--checkpoint {here}/shard-$I.checkpoint -o {here}/shard-$I.json"
        options = [
            f"--array={','.join(map(str, missing))}%{arguments.workers}",
            f"--job-name={name}",
            "--requeue",
            "--open-mode=append",
            f"--output={folder}/logs/shard-%a.log",
        ]
        # With exec, Slurm's SIGTERM reaches the solver, which then writes its checkpoint.
        commands = [
            "I=$SLURM_ARRAY_TASK_ID",
            # A node may show a task more cores than it was given.
            'export RAYON_NUM_THREADS="${SLURM_CPUS_ON_NODE:-0}"',
            f"exec {run} --shard $I/{arguments.shards} {files}",
        ]
        sbatch = shlex.split(arguments.sbatch)
        arrays.add(submit([*options, *cpu_request(sbatch, rest), *sbatch], commands))

    result = str(folder / "result.json")
    merge = [
        f"{shlex.quote(binary)} merge {here}/shard-*.json -o {shlex.quote(result)}",
        shlex.join([binary, "eval", source, result, *reading]),
    ]
    print(
        f"submitted {len(missing)} of {arguments.shards} shards: {missing}; {len(waiting)} were still queued"
    )
    if arrays:
        options = [
            f"--dependency=afterany:{':'.join(sorted(arrays))}",
            f"--job-name={name}-merge",
            "--open-mode=append",
            f"--output={folder}/logs/merge.log",
        ]
        print(f"job {submit([*options, *shlex.split(arguments.merge_sbatch)], merge)} will write {result}")
    else:
        print(call(["sh", "-ec", "\n".join(merge)]), end="")
    lock.close()


if __name__ == "__main__":
    main()
