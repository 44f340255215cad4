#!/usr/bin/env bash
# Installs the committed project outside the checkout in each of three ways, and runs the main job from each
# on a GPU adapter and on the CPU. Needs maturin. CARGO_TARGET_DIR and WHEEL_PROFILE=dev reuse a build.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$scratch/target}
cd "$scratch"

main_job() {
    for device in gpu cpu; do
        "$1/bin/lrqo-gpu" run --rank 2 --method enumerate --device "$device" --quiet | grep " on $device"
    done
}

echo "From git:"
cargo install --quiet --locked --git "file://$checkout" --root from-git
main_job from-git

echo "From the packaged crates:"
cargo package --quiet --locked --workspace --no-verify --manifest-path "$checkout/Cargo.toml" --target-dir packaged
patches=()
for name in lrqo-shaders lrqo lrqo-io lrqo-gpu; do
    mkdir "$name"
    tar -xzf packaged/package/"$name"-[0-9]*.crate -C "$name" --strip-components=1
    [ "$name" = lrqo-gpu ] || patches+=(--config "patch.crates-io.$name.path='$scratch/$name'")
done
cargo install --quiet --locked --path lrqo-gpu --root from-crates "${patches[@]}"
main_job from-crates

echo "From the wheel:"
maturin build --quiet --profile "${WHEEL_PROFILE:-release}" --manifest-path "$checkout/crates/lrqo-py/Cargo.toml" --out wheels
python3 -m venv from-wheel
from-wheel/bin/pip install --quiet wheels/*.whl
from-wheel/bin/python - <<'PYTHON'
import lrqo, numpy

graph = numpy.triu(numpy.random.default_rng(0).random((100, 100)) < 0.1, 1)
for device in ["gpu", "cpu"]:
    solution = lrqo.solve(graph, rank=2, method="enumerate", device=device)
    assert solution.device.startswith(device)
    print(solution)
PYTHON
