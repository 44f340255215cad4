//! Standard error: logs and the progress bar.

use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};
use lrqo::{Control, Progress};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::failure::{Failure, Result};
use crate::output::rounded;
use crate::signals::interrupt_flag;

const STEPS: u64 = 1_000_000;

/// Where there is no terminal to draw on, a line is logged after this long. Each pause is twice the last, up to the longest.
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// When the solve first reported, and how long after that the next line is due.
static LINES: Mutex<Option<(Instant, Duration)>> = Mutex::new(None);

/// Drawn only on a terminal, and only once a stage reports.
static BAR: LazyLock<ProgressBar> = LazyLock::new(|| {
    let style = ProgressStyle::with_template("{prefix:6} [{bar:20}] {percent:>3}% {elapsed:>3}  {wide_msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
});

pub fn start_logging(verbose: u8, quiet: bool, warns: bool) {
    if quiet {
        BAR.set_draw_target(indicatif::ProgressDrawTarget::hidden());
    }
    let least = if warns { LevelFilter::WARN } else { LevelFilter::ERROR };
    let level = [least, LevelFilter::INFO, LevelFilter::DEBUG][usize::from(verbose.min(2))];
    let notices = if quiet { LevelFilter::OFF } else { LevelFilter::INFO };
    let targets = Targets::new().with_target("lrqo", level).with_target(lrqo::NOTICE, notices);
    let lines = tracing_subscriber::fmt::layer().event_format(Plain).with_writer(|| AboveBar);
    tracing_subscriber::registry().with(lines.log_internal_errors(false)).with(targets).init();
}

struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        out.write_str(match *event.metadata().level() {
            Level::ERROR | Level::WARN => "warning: ",
            _ if event.metadata().target() == lrqo::NOTICE => "note: ",
            Level::INFO => "info: ",
            _ => "debug: ",
        })?;
        context.format_fields(out.by_ref(), event)?;
        writeln!(out)
    }
}

struct AboveBar;

impl Write for AboveBar {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if BAR.prefix().is_empty() {
            io::stderr().write(bytes)
        } else {
            BAR.suspend(|| io::stderr().write(bytes))
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}

/// A control that draws the bar, and the flag that a signal sets.
pub fn control() -> Result<(Control, Arc<AtomicBool>)> {
    let interrupted =
        interrupt_flag().map_err(|error| Failure::Other(format!("cannot catch signals: {error}")))?;
    Ok((Control::default().interrupt_on(interrupted.clone()).on_any_stage(show), interrupted))
}

pub fn show(progress: Progress) {
    crate::allocator::name_the_stage(progress.stage);
    // Reports come from many threads, and one of them is enough.
    let Ok(mut lines) = LINES.try_lock() else { return };
    let (began, due) = lines.get_or_insert_with(|| (Instant::now(), FIRST_PAUSE));
    if !BAR.is_hidden() {
        draw(progress);
    } else if began.elapsed() >= *due {
        *due = began.elapsed() + (*due).min(LONGEST_PAUSE);
        let (stage, percent, seconds) =
            (progress.stage, 100.0 * progress.fraction, began.elapsed().as_secs());
        tracing::info!(target: lrqo::NOTICE, "{stage} at {percent:.0}% after {seconds} s{}", best_so_far(progress, ": "));
    }
}

fn draw(progress: Progress) {
    if BAR.prefix() != progress.stage {
        BAR.reset();
        BAR.set_prefix(progress.stage);
        // Some stages report only when they begin.
        BAR.enable_steady_tick(Duration::from_millis(500));
    }
    BAR.set_position((progress.fraction * STEPS as f64) as u64);
    let seconds_left = if progress.fraction > 0.0 { BAR.eta().as_secs() } else { 0 };
    let left = if seconds_left > 0 { format!("{:#} left", HumanDuration(BAR.eta())) } else { String::new() };
    let message = format!("{left}{}", best_so_far(progress, if left.is_empty() { "" } else { ", " }));
    if BAR.message() != message {
        BAR.set_message(message);
    }
}

/// After `joint`. A batch has no one score.
fn best_so_far(Progress { stage, score, bound, .. }: Progress, joint: &str) -> String {
    if stage == "batch" {
        return String::new();
    }
    let [score, bound] =
        [score, bound].map(|value| value.map_or("none yet".into(), |value| rounded(value, 10)));
    format!("{joint}best {score}, bound {bound}")
}

pub fn clear_bar() {
    BAR.disable_steady_tick();
    BAR.finish_and_clear();
    BAR.set_prefix("");
    LINES.lock().map(|mut lines| lines.take()).ok();
}
