//! Each top-level module uses only those below it.

use std::path::{Path, PathBuf};

const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src");
/// From the top.
const LAYERS: [&str; 13] = [
    "solve",
    "baseline",
    "certify",
    "polish",
    "embed",
    "search",
    "eliminate",
    "scoring",
    "legacy",
    "engine",
    "model",
    "math",
    "stop",
];

fn files_in(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files_in(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

/// Without comments, whose links may point anywhere, and without a module of tests at the end.
fn code_of(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    // An exported macro can name its own items only through the root.
    let text = text.replace("$crate::Message", "").replace("$crate::__message", "");
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

/// What `code` takes from the crate's root and should not. `depth` is the number of `super`s that lead there.
fn breaches<'a>(code: &'a str, depth: usize, allowed: &[&str]) -> Vec<&'a str> {
    let to_root = "super::".repeat(depth);
    let paths = code.split("crate::").skip(1).chain(code.split(&to_root).skip(1));
    let names = paths.map(|path| path.split([':', ';', ',', '(', ')', ' ']).next().unwrap());
    names.filter(|name| !allowed.contains(name)).collect()
}

#[test]
fn the_list_of_layers_is_whole_and_short() {
    let entries = std::fs::read_dir(SOURCE).unwrap().map(|entry| entry.unwrap().path());
    let mut found: Vec<String> =
        entries.map(|path| path.file_stem().unwrap().to_str().unwrap().into()).collect();
    let mut listed = [&LAYERS[..], &["lib", "tests"]].concat();
    found.sort();
    listed.sort();
    assert_eq!(found, listed);
    assert!(LAYERS.len() <= 13);
}

#[test]
fn no_layer_uses_one_above_it() {
    for (level, layer) in LAYERS.iter().enumerate() {
        for file in
            files_in(&Path::new(SOURCE).join(layer)).into_iter().filter(|file| !file.ends_with("tests.rs"))
        {
            let depth = file.strip_prefix(SOURCE).unwrap().iter().filter(|part| *part != "mod.rs").count();
            let code = code_of(&file);
            let found = breaches(&code, depth, &LAYERS[level..]);
            assert!(found.is_empty(), "{} uses {found:?}", file.display());
        }
    }
}

#[test]
fn a_breach_is_found_however_it_is_spelled() {
    let code = "use crate::solve::x; use crate::math::y; use crate::Problem; use super::super::polish; use crate::{a};";
    assert_eq!(breaches(code, 2, &["math"]), ["solve", "Problem", "{a}", "polish"]);
}

#[test]
fn the_engine_knows_no_method() {
    for file in files_in(&Path::new(SOURCE).join("engine")) {
        assert!(!code_of(&file).to_lowercase().contains("method:"), "{}", file.display());
        assert!(!code_of(&file).contains(".method"), "{}", file.display());
    }
}
