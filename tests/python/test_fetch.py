"""scripts/fetch_gset.py against local folders."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts/fetch_gset.py"


def fetch(*arguments):
    return subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("spell", [str, Path.as_uri])
def test_only_files_with_the_right_checksum_are_kept(tmp_path, spell):
    source, folder, sums = tmp_path / "source", tmp_path / "out", tmp_path / "sums"
    source.mkdir()
    (source / "G1").write_bytes(b"2 1 \r\n1 2 1\r\n")
    (source / "G2").write_bytes(b"2 1\n1 2 -1\n")
    digest = hashlib.sha256(b"2 1 1 2 1").hexdigest()
    sums.write_text("".join(f"{digest}  G{number}\n" for number in [1, 2, 3]))
    flags = ["--source", spell(source), "--folder", folder, "--checksums", sums]

    done = fetch(*flags)
    assert done.returncode == 1 and "G2: its checksum is wrong" in done.stderr and "G3" in done.stderr
    assert [path.name for path in folder.iterdir()] == ["G1.txt"]
    (source / "G1").unlink()
    assert fetch(*flags, "G1").returncode == 0
    assert fetch(*flags, "G9").returncode == 2


@pytest.mark.skipif("LRQO_DATA" not in os.environ, reason="LRQO_DATA is not set")
def test_the_checksums_match_the_real_graphs(tmp_path):
    assert "52 of 52" in fetch("--source", Path(os.environ["LRQO_DATA"], "gset"), "--folder", tmp_path).stdout
