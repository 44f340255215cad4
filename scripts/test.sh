#!/usr/bin/env bash
# Runs the tests, first installing lavapipe if the machine has no GPU adapter.
# Arguments go to `cargo test`. With LRQO_DATA set, the tests on published data run too.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh

# Mesa's device-selection layer complains on a machine with no desktop.
[ -n "${XDG_RUNTIME_DIR:-}" ] || export NODEVICE_SELECT=1

cargo test --locked --no-run
has_adapter() { "${CARGO_TARGET_DIR:-target}/debug/lrqo-gpu" devices | grep '^gpu:' >/dev/null; }
if ! has_adapter; then
    echo "No GPU adapter was found: installing lavapipe, Mesa's software Vulkan driver."
    install_lavapipe
    has_adapter || { echo "There is still no adapter: check VK_ICD_FILENAMES and VK_DRIVER_FILES." >&2; exit 1; }
fi
cargo test --locked "$@"
