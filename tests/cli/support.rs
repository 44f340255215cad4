//! A scratch folder in which to run the binary.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;

pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/fixtures");

pub struct Scratch(tempfile::TempDir);

pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        // Runs would inherit an ignored SIGHUP, as when the tests are under `nohup`. A handled one they do not inherit.
        #[cfg(unix)]
        {
            static HANDLED: std::sync::Once = std::sync::Once::new();
            HANDLED.call_once(|| {
                let unread = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
                signal_hook::flag::register(signal_hook::consts::SIGHUP, unread).unwrap();
            });
        }
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `line` is split at spaces. `$DATA` in a word stands for the folder of real data, `$FIXTURES` for ours.
    pub fn command(&self, line: &str) -> Command {
        let data = std::env::var("LRQO_DATA").unwrap_or_default();
        let mut command = Command::new(env!("CARGO_BIN_EXE_lrqo-gpu"));
        command
            .args(
                line.split_whitespace()
                    .map(|word| word.replace("$DATA", &data).replace("$FIXTURES", FIXTURES)),
            )
            .current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        finish(self.command(line).spawn().unwrap())
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.code, Some(0), "{line}: {}", ran.stderr);
        ran
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.ok(&format!("{line} --json")).json()
    }

    /// Expects exit code 2, nothing on standard output, and an error that holds every one of `parts`.
    #[track_caller]
    pub fn refused(&self, line: &str, parts: &[&str]) {
        let ran = self.run(line);
        assert_eq!((ran.code, ran.stdout.as_str()), (Some(2), ""), "{line}: {}", ran.stderr);
        assert_eq!(ran.stderr.matches("error:").count(), 1, "{line}: {}", ran.stderr);
        parts
            .iter()
            .for_each(|part| assert!(ran.stderr.contains(part), "{line}: no {part:?} in {}", ran.stderr));
    }

    /// Starts the binary, and returns once it has logged `sign`.
    pub fn start_until(&self, line: &str, sign: &str) -> Child {
        let mut child = self.command(line).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.as_mut().unwrap()).lines();
        assert!(lines.any(|logged| logged.unwrap().contains(sign)), "{line} never said {sign:?}");
        child
    }
}

impl Ran {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}{}", self.stdout, self.stderr))
    }
}

pub fn finish(child: Child) -> Ran {
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

pub fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -s {name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

/// Asks again and again, for up to two minutes.
#[track_caller]
pub fn wait_for<T>(mut look: impl FnMut() -> Option<T>) -> T {
    let after_a_pause = |_| {
        std::thread::sleep(Duration::from_millis(20));
        look()
    };
    (0..6000).find_map(after_a_pause).expect("what was awaited never came")
}

/// Runs the binary from a shell that has first set `limit`, such as `-f 1`.
pub fn run_under_ulimit(here: &Scratch, limit: &str, line: &str) -> Ran {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit {limit}; exec \"$0\" {line}"), env!("CARGO_BIN_EXE_lrqo-gpu")]);
    finish(shell.current_dir(here.path("")).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
}

pub fn without_drivers(mut command: Command) -> Ran {
    command
        .env("WGPU_BACKEND", "vulkan")
        .env("VK_ICD_FILENAMES", "/none.json")
        .env("VK_DRIVER_FILES", "/none.json");
    finish(command.spawn().unwrap())
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

/// A GSet file of a circulant graph with uneven weights.
pub fn weighted_ring(n: usize) -> String {
    let edge =
        |i: usize, step: usize| format!("{} {} {}\n", i + 1, (i + step) % n + 1, (i * i + step) % 7 + 1);
    let edges: String = (0..n).flat_map(|i| [1, 2, 3, 5].map(|step| edge(i, step))).collect();
    format!("{n} {}\n{edges}", 4 * n)
}

pub fn npy(descr: &str, shape: &str, values: &[f64]) -> Vec<u8> {
    let header =
        format!("{:<117}\n", format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}"));
    [
        b"\x93NUMPY\x01\x00\x76\x00".as_slice(),
        header.as_bytes(),
        &values.iter().flat_map(|v| v.to_le_bytes()).collect::<Vec<_>>(),
    ]
    .concat()
}
