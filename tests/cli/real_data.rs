//! Published instances. `LRQO_DATA` names the folder that holds them; without it these tests do nothing.

use std::collections::HashMap;
use std::io::Write;

use crate::support::*;

fn has_data() -> bool {
    let found = std::env::var_os("LRQO_DATA").is_some();
    if !found {
        // Written directly, so that the test harness does not hide it.
        std::io::stderr().write_all(b"LRQO_DATA is not set: skipping a test on published data\n").unwrap();
    }
    found
}

/// The rows of a CSV file in the data folder, by column name.
fn table(name: &str) -> Vec<HashMap<String, String>> {
    let text = std::fs::read_to_string(format!("{}/{name}", std::env::var("LRQO_DATA").unwrap())).unwrap();
    let mut lines = text.lines().map(|line| line.split(',').map(String::from));
    let names = lines.next().unwrap();
    let rows: Vec<_> = lines.map(|fields| names.clone().zip(fields).collect()).collect();
    assert!(!rows.is_empty());
    rows
}

#[test]
fn enumerate_reproduces_the_campaign_at_250_vertices_on_both_devices() {
    if !has_data() {
        return;
    }
    for row in table("campaign/expected.csv").iter().filter(|row| row["file"].starts_with("regular5_n250")) {
        for device in ["cpu", "gpu"] {
            let flags = format!("--method enumerate --embedding spectral --polish none --device {device}");
            let result = Scratch::new().json(&format!("run $DATA/campaign/{} {flags}", row["file"]));
            let expected: f64 = row["best_three_arc_cut"].parse().unwrap();
            assert!((number(&result["score"]) - expected).abs() <= 1.0, "{row:?}: {}", result["score"]);
            assert!(result["device"].as_str().unwrap().starts_with(device));
        }
    }
}
