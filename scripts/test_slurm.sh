#!/usr/bin/env bash
# Tests scripts/slurm.py against a real one-node Slurm. Needs root, pytest, lavapipe and a built binary.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh

for tool in slurmctld slurmd sbatch munged ip; do
    command -v "$tool" >/dev/null || { apt_install slurmctld slurmd slurm-client munge iproute2; break; }
done

find_swiftshader

# Slurm listens on every address, so it gets a network of its own with nothing but loopback.
# getaddrinfo needs the second address.
unshare --net sh -ec '
    ip link set lo up
    ip addr add 127.0.0.2/8 dev lo
    LRQO_PRIVATE_NETWORK=1 exec python3 -m pytest tests/slurm "$@"' sh "$@"
