//! Asking for memory before it is spent, since an allocation that fails ends the program.
//!
//! It is exported for the other crates of this workspace alone.

use std::cell::Cell;
use std::fmt::Display;
use std::fs::read_to_string;
use std::path::Path;

use super::error::Error;

/// Less than this is not worth the system calls.
const FEWEST_BYTES: f64 = 32e6;

thread_local! {
    static MAY_FAIL: Cell<bool> = const { Cell::new(false) };
}

/// Refuses if `what` cannot have another `bytes`. An estimate should err low, so that nothing that fits is refused.
pub fn check(bytes: f64, what: impl Display) -> Result<(), Error> {
    if bytes < FEWEST_BYTES {
        return Ok(());
    }
    // A reservation that is never touched costs nothing, and it fails under a limit on address space.
    let can_reserve =
        || fallibly(|| std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes as usize));
    let obstacle = match free_bytes() {
        Some(free) if free < bytes => format!("only {} is free", in_words(free)),
        _ if can_reserve().is_err() => "the system or a limit such as `ulimit -v` refuses that".into(),
        _ => return Ok(()),
    };
    Err(Error::Invalid(format!("out of memory: {what} needs at least {}, and {obstacle}", in_words(bytes))))
}

/// Runs an allocation whose failure the caller handles.
pub fn fallibly<T>(allocate: impl FnOnce() -> T) -> T {
    MAY_FAIL.set(true);
    let outcome = allocate();
    MAY_FAIL.set(false);
    outcome
}

/// Tells an allocator whether this thread is within [`fallibly`].
pub fn may_fail() -> bool {
    MAY_FAIL.get()
}

fn in_words(bytes: f64) -> String {
    if bytes < 1e9 { format!("{:.0} MB", bytes / 1e6) } else { format!("{:.1} GB", bytes / 1e9) }
}

/// Linux grants more than it has, and kills the program that then uses it. Other systems have no such files.
fn free_bytes() -> Option<f64> {
    let machine = read_to_string("/proc/meminfo").ok()?;
    let swap = 1024.0 * field(&machine, "SwapFree:").unwrap_or(0.0);
    let available = 1024.0 * field(&machine, "MemAvailable:")?;
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let in_groups = groups.lines().filter_map(|line| room_in_group(Path::new("/sys/fs/cgroup"), line));
    Some(in_groups.fold(available, f64::min) + swap)
}

/// Containers and Slurm limit memory through the control group that `line` names, or through one above it.
fn room_in_group(root: &Path, line: &str) -> Option<f64> {
    let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
    let (limit_file, used_field) = match controllers {
        "" => ("memory.max", "anon"),
        "memory" => ("memory.limit_in_bytes", "total_rss"),
        _ => return None,
    };
    let room = |group: &Path| {
        let read = |file: &str| read_to_string(root.join(controllers).join(group).join(file)).ok();
        // Cached files count towards the limit too, but they give way.
        let used = field(&read("memory.stat")?, used_field)?;
        Some(read(limit_file)?.trim().parse::<f64>().ok()? - used)
    };
    Path::new(group).ancestors().filter_map(room).reduce(f64::min)
}

/// The number after `name` at the start of a line.
fn field(text: &str, name: &str) -> Option<f64> {
    let mut lines = text.lines().map(str::split_whitespace);
    lines.find_map(|mut words| (words.next()? == name).then(|| words.next()?.parse().ok())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn more_than_any_machine_has_is_refused_by_name() {
        let refusal = check(1e15, "the table").unwrap_err().to_string();
        assert!(refusal.starts_with("out of memory: the table needs at least 1000000.0 GB"), "{refusal}");
        assert_eq!(check(2.0 * FEWEST_BYTES, "a small table"), Ok(()));
    }

    #[test]
    fn the_tightest_control_group_on_the_way_up_counts() {
        let root = tempfile::tempdir().unwrap();
        for (group, limit, used) in
            [("job", "1000", 300), ("job/step", "max", 200), ("job/step/task", "900", 100)]
        {
            let folder = root.path().join(group);
            std::fs::create_dir_all(&folder).unwrap();
            std::fs::write(folder.join("memory.max"), format!("{limit}\n")).unwrap();
            std::fs::write(folder.join("memory.stat"), format!("anon_thp 1\nanon {used}\nfile 5000\n"))
                .unwrap();
        }
        assert_eq!(room_in_group(root.path(), "0::/job/step/task"), Some(700.0));
        assert_eq!(room_in_group(root.path(), "3:cpu:/job"), None);
    }
}
