#!/usr/bin/env bash
# Fuzzes the file readers for SECONDS (default 600). Needs `cargo install cargo-fuzz`.
#
# The fuzz crate is written under target/, because a second package with a binary in the
# repository would stop `cargo install --git` from choosing the solver by itself.
set -euo pipefail
cd "$(dirname "$0")/.."
crate=target/fuzz
mkdir -p "$crate/corpus/read"

cat > "$crate/Cargo.toml" <<'TOML'
[package]
name = "lrqo-fuzz"
edition = "2024"
metadata.cargo-fuzz = true

[workspace]

[dependencies]
libfuzzer-sys = "0.4"
lrqo-io = { path = "../../crates/lrqo-io" }

[[bin]]
name = "read"
path = "read.rs"

[profile.release]
opt-level = 0

[profile.release.package.lrqo-io]
opt-level = 2
TOML

# The last byte and the length choose the options, so that the fixtures stay valid seeds.
cat > "$crate/read.rs" <<'RUST'
#![no_main]
use lrqo_io::{Format, Kind, ReadOptions, Reading, read_bytes};

const NAMES: [&str; 5] = ["fuzz", "fuzz.qs", "fuzz.qh", "fuzz.coo", "fuzz.adjlist"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let choice = usize::from(bytes.last().copied().unwrap_or(0));
    let mut options = ReadOptions::default();
    let _ = read_bytes(NAMES[choice % 5], bytes, &options);
    // The seeds hold several arrays, so a reader gets past its list only by a name.
    options.select = ["dense", "thin", "tall", "pattern", "cells{2}"].get(bytes.len() % 6).map(|name| name.to_string());
    let _ = read_bytes("fuzz", bytes, &options);
    let mut stack = ReadOptions::default();
    stack.select = ["H", "pages", "cells"].get(choice % 4).map(|name| name.to_string());
    stack.axes = ["rnb", "bn", "nr"].get(bytes.len() % 4).map(|letters| letters.to_string());
    stack.direct = ["d", "paths"].get(choice / 4 % 4).map(|name| name.to_string());
    if let Ok(Reading::Many(batch)) = Reading::of_bytes("fuzz", bytes, &stack) {
        (0..batch.size().min(100)).for_each(|index| drop(batch.problem(index)));
    }
    options.format = Format::NAMES.get(choice % 32).and_then(|name| name.parse().ok());
    options.kind = Kind::NAMES.get(choice / 32).and_then(|name| name.parse().ok());
    options.header = [None, Some(true), Some(false)][choice % 3];
    let _ = read_bytes("fuzz", &bytes[..bytes.len().saturating_sub(1)], &options);
});
RUST

cp Cargo.lock "$crate/"
cp tests/fixtures/*.* "$crate/corpus/read/"
cargo fuzz run read --fuzz-dir "$crate" --sanitizer none --debug-assertions -- \
    -max_total_time="${1:-600}" -max_len=16384 -len_control=1000 -timeout=5 -rss_limit_mb=1024
