//! Standard error and signals: logs, the progress bar, and Ctrl-C.

use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lrqo::Control;
use signal_hook::consts::{SIGINT, SIGTERM};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use crate::failure::{Failure, Result};

const STEPS: u64 = 1_000_000;

/// Drawn only on a terminal, and only once a stage reports.
static BAR: LazyLock<ProgressBar> = LazyLock::new(|| {
    let style = ProgressStyle::with_template("{msg} [{bar:40}] {percent}%, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
});

pub fn start_logging(verbose: u8, quiet: bool) {
    if quiet {
        BAR.set_draw_target(indicatif::ProgressDrawTarget::hidden());
    }
    let level = [LevelFilter::WARN, LevelFilter::INFO, LevelFilter::DEBUG][usize::from(verbose.min(2))];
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
        if BAR.message().is_empty() {
            io::stderr().write(bytes)
        } else {
            BAR.suspend(|| io::stderr().write(bytes))
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}

/// A control that draws the bar, and a flag that SIGINT and SIGTERM set.
pub fn control() -> Result<(Control, Arc<AtomicBool>)> {
    let interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, interrupted.clone())
            .map_err(|error| Failure::Other(format!("cannot catch signals: {error}")))?;
    }
    let control = Control::default().interrupt_on(interrupted.clone()).on_progress(|progress| {
        if BAR.message() != progress.stage {
            BAR.reset();
            BAR.set_message(progress.stage);
        }
        BAR.set_position((progress.fraction * STEPS as f64) as u64);
    });
    Ok((control, interrupted))
}

pub fn clear_bar() {
    BAR.finish_and_clear();
    BAR.set_message("");
}
