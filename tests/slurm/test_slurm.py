"""scripts/slurm.py under a real Slurm. Run it through scripts/test_slurm.sh."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("LRQO_BINARY", str(ROOT / "target/debug/lrqo-gpu"))
CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.sock
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MailProg=/bin/true
GresTypes=gpu
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 Gres=gpu:2
PartitionName=main Nodes=localhost Default=YES State=UP
"""


def call(*command):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True).stdout


def wait_until(holds, what):
    deadline = time.monotonic() + 600
    while not holds():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)


@pytest.fixture
def cluster(monkeypatch):
    assert os.environ.get("LRQO_PRIVATE_NETWORK"), "run scripts/test_slurm.sh"
    with tempfile.TemporaryDirectory() as home:
        os.chmod(home, 0o755)
        key = Path(home, "munge.key")
        key.write_bytes(os.urandom(128))
        key.chmod(0o400)
        Path(home, "slurm.conf").write_text(CONFIGURATION.format(home=home))
        # Slurm wants a device file for each GPU, and never opens it.
        Path(home, "gres.conf").write_text("Name=gpu File=/dev/null\nName=gpu File=/dev/zero\n")
        monkeypatch.setenv("SLURM_CONF", f"{home}/slurm.conf")
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ["key", "pid", "seed", "log"]]
        daemons = [subprocess.Popen(["munged", "-F", f"--socket={home}/munge.sock", *files])]
        try:
            wait_until(Path(home, "munge.sock").exists, "munge is up")
            daemons += [
                subprocess.Popen(["slurmctld", "-D"]),
                subprocess.Popen(["slurmd", "-D", "-N", "localhost"]),
            ]
            wait_until(lambda: "idle" in subprocess.getoutput("sinfo -h -o %T"), "the node is idle")
            yield
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


def test_a_killed_task_is_resubmitted_and_the_merge_equals_one_run(cluster, tmp_path):
    graph, folder = tmp_path / "my graph.txt", tmp_path / "search"
    call(BINARY, "gen", "regular", "-n", 600, "-o", graph)
    flags = ["--method", "enumerate", "--embedding", "spectral", "--rank", "2"]
    script = [
        sys.executable,
        ROOT / "scripts/slurm.py",
        folder,
        graph,
        "--binary",
        BINARY,
        "--shards",
        4,
        "--workers",
        2,
    ]
    script += ["--checkpoint-every", "0.1", "--sbatch=--comment=passed-through", *flags, "--threads", 1]

    def has_progress():
        checkpoint = folder / "shard-0.checkpoint"
        return checkpoint.exists() and json.loads(checkpoint.read_text())["checkpoint"]["done"]

    def drained_result():
        wait_until(lambda: not call("squeue", "-h"), "the queue is empty")
        return json.loads((folder / "result.json").read_text())

    assert "submitted 4 of 4" in call(*script)
    assert "submitted 0 of 4" in call(*script)
    wait_until(has_progress, "shard 0 has a checkpoint")
    array, comment = call("squeue", "-h", "-t", "R", "-o", "%F %k").split()[:2]
    call("scancel", "--signal=KILL", "--full", f"{array}_0")
    assert comment == "passed-through"
    assert drained_result()["status"] == "partial"
    assert "unfinished shards: 0" in (folder / "logs/merge.log").read_text()

    factor_written = (folder / "factor.npy").stat().st_mtime_ns
    assert "submitted 1 of 4 shards: [0]" in call(*script)
    merged, single = drained_result(), json.loads(call(BINARY, "run", graph, *flags, "--json"))
    for field in ["labels", "score", "search_score", "status", "candidates"]:
        assert merged[field] == single[field]
    assert "resuming" in (folder / "logs/shard-0.log").read_text()
    assert (folder / "factor.npy").stat().st_mtime_ns == factor_written
    assert "as recorded" in call(*script)
    assert subprocess.run([*map(str, script), "-k", "4"]).returncode == 1


def test_a_proof_by_branch_is_split_and_survives_a_killed_task(cluster, tmp_path):
    graph, folder = tmp_path / "graph.txt", tmp_path / "proof"
    call(BINARY, "gen", "erdos-renyi", "-n", 110, "-p", 0.5, "-o", graph)
    flags = ["--method", "branch", "-k", 2]
    script = [sys.executable, ROOT / "scripts/slurm.py", folder, graph, "--binary", BINARY, "--shards", 2]
    script += ["--checkpoint-every", "0.01", "--threads", 1, *flags]

    def has_progress():
        checkpoint = folder / "shard-0.checkpoint"
        return checkpoint.exists() and "proofs" in json.loads(checkpoint.read_text())

    call(*script)
    wait_until(has_progress, "shard 0 has stored its proof")
    array = min(map(int, call("squeue", "-h", "-o", "%F").split()))
    subprocess.run(["scancel", "--signal=KILL", "--full", f"{array}_0"])
    for _ in range(2):
        wait_until(lambda: not call("squeue", "-h"), "the queue is empty")
        call(*script)
    merged = json.loads((folder / "result.json").read_text())
    single = json.loads(call(BINARY, "run", graph, *flags, "--json"))
    assert merged["optimal"] and merged["score"] == single["score"]
    assert (folder / "start.json").exists() and not (folder / "factor.npy").exists()


def test_each_task_takes_the_gpu_and_the_cpus_that_slurm_gave_it(cluster, tmp_path, monkeypatch):
    # Two software drivers stand in for a node's two cards.
    drivers = [*Path("/usr/share/vulkan/icd.d").glob("lvp_icd*.json"), os.environ["LRQO_SWIFTSHADER"]]
    for variable in ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"]:
        monkeypatch.setenv(variable, ":".join(map(str, drivers)))
    graph, folder = tmp_path / "graph.txt", tmp_path / "search"
    call(BINARY, "gen", "regular", "-n", 2000, "-o", graph)
    script = [sys.executable, ROOT / "scripts/slurm.py", folder, graph, "--binary", BINARY, "--shards", 2]
    call(*script, "--sbatch=--gres=gpu:1", "--method", "enumerate", "--device", "gpu", "--time-limit", 8)
    wait_until(lambda: len(call("squeue", "-h", "-t", "R").splitlines()) == 2, "both tasks run")
    assert call("squeue", "-h", "-t", "R", "-o", "%C").split() == ["2", "2"]
    wait_until(lambda: not call("squeue", "-h"), "the queue is empty")
    devices = [json.loads((folder / f"shard-{shard}.json").read_text())["device"] for shard in range(2)]
    assert sorted(device.split()[0] for device in devices) == ["gpu:0", "gpu:1"]


def test_the_command_in_the_manual_runs_at_a_toy_size(cluster, tmp_path, monkeypatch):
    command = re.search(r"^scripts/slurm.py .*?(?=```)", (ROOT / "docs/clusters.md").read_text(), re.M | re.S)
    monkeypatch.chdir(tmp_path)
    call(BINARY, "gen", "regular", "-n", 20, "-o", "graph.txt")
    call("bash", "-c", f"{ROOT}/{command[0].strip()} --shards 2 --binary {BINARY}")
    wait_until(lambda: not call("squeue", "-h"), "the queue is empty")
    assert json.loads(Path("search/result.json").read_text())["status"] in ["exhaustive", "optimal"]


def test_the_factor_is_made_for_the_problem_that_the_shards_read(cluster, tmp_path):
    channel, direct, folder = tmp_path / "H.csv", tmp_path / "d.csv", tmp_path / "search"
    channel.write_text("1.5,-2,0.5,3\n0.5,1,-1.5,2\n")
    direct.write_text("-4.5\n1.5\n")
    flags = ["--as", "channel", "--direct", direct, "--maximize", "--method", "bound"]
    call(
        sys.executable, ROOT / "scripts/slurm.py", folder, channel, "--binary", BINARY, "--shards", 2, *flags
    )
    wait_until(lambda: not call("squeue", "-h"), "the queue is empty")
    single = json.loads(call(BINARY, "run", channel, *flags, "--json"))
    assert json.loads((folder / "result.json").read_text())["score"] == pytest.approx(single["score"])
