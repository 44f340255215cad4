#!/usr/bin/env python3
"""Fetches Yinyu Ye's GSet graphs into datasets/gset, and checks each against its checksum."""

import argparse
import hashlib
import http.client
import sys
import urllib.request
from pathlib import Path

DATASETS = Path(__file__).resolve().parent.parent / "datasets"
HOME = "https://web.stanford.edu/~yyye/yyye/Gset"
LARGEST_FILE = 16 << 20


def checksum(content: bytes) -> str:
    """Of the numbers alone, since mirrors differ in line ends and trailing spaces."""
    return hashlib.sha256(b" ".join(content.split())).hexdigest()


def download(source: str, name: str) -> bytes:
    if "://" in source:
        with urllib.request.urlopen(f"{source.rstrip('/')}/{name}", timeout=60) as response:
            return bytes(response.read(LARGEST_FILE))
    plain = Path(source, name)
    return (plain if plain.exists() else plain.with_suffix(".txt")).read_bytes()


def fetch(source: str, name: str, expected: str, folder: Path) -> str | None:
    """What went wrong, if anything. A file is put in place only once it is whole and right."""
    target = folder / f"{name}.txt"
    if target.exists() and checksum(target.read_bytes()) == expected:
        return None
    try:
        content = download(source, name)
        if checksum(content) != expected:
            return "its checksum is wrong"
        draft = target.with_suffix(".part")
        draft.write_bytes(content)
        draft.replace(target)
    except (OSError, http.client.HTTPException) as error:
        return str(error)
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="such as G1 G22 (default: all that have a checksum)")
    parser.add_argument("--source", default=HOME, help=f"a URL or a folder (default: {HOME})")
    parser.add_argument("--folder", type=Path, default=DATASETS / "gset")
    parser.add_argument("--checksums", type=Path, default=DATASETS / "gset.sha256")
    arguments = parser.parse_args()
    known = {name: digest for digest, name in map(str.split, arguments.checksums.read_text().splitlines())}
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"{arguments.checksums} has no checksum for {', '.join(unknown)}")

    arguments.folder.mkdir(parents=True, exist_ok=True)
    names, failures = arguments.names or list(known), 0
    for name in names:
        if cause := fetch(arguments.source, name, known[name], arguments.folder):
            print(f"error: {name}: {cause}", file=sys.stderr)
            failures += 1
    print(f"{len(names) - failures} of {len(names)} graphs are in {arguments.folder}")
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
