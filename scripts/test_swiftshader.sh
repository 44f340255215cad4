#!/usr/bin/env bash
# Runs the tests again with SwiftShader as the only adapter. It has its own compiler and its own limits.
# Arguments go to the test binaries.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/packages.sh

find_swiftshader
export VK_ICD_FILENAMES=$LRQO_SWIFTSHADER VK_DRIVER_FILES=$LRQO_SWIFTSHADER NODEVICE_SELECT=1
cargo test --locked --no-run
"${CARGO_TARGET_DIR:-target}/debug/lrqo-gpu" devices | grep '^gpu:0 .*SwiftShader'

# The tests that are left out are slow, and either never open an adapter or only count invocations.
cargo test --locked --tests -- --skip local_search:: --skip eigen:: --skip sdp:: --skip bench:: --skip generate:: \
    --skip every_sample_file --skip the_default_embedding --skip bound_proves_the_channel --skip a_search_killed \
    --skip a_full_batch_of "$@"
