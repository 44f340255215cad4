mod dialects;
mod refusals;
mod round_trip;
mod writers;

use crate::*;

fn options(json: &str) -> ReadOptions {
    serde_json::from_str(&format!("{{{json}}}")).unwrap()
}

#[track_caller]
fn taken(file: impl AsRef<[u8]>, json: &str) -> Input {
    let file = file.as_ref();
    read_bytes("file", file, &options(json))
        .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(file)))
}
