//! Writing to the terminal. Printing never stops a command, and a closed pipe is not an error.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressState, ProgressStyle};

use super::signals::{self, Guard};
use crate::study::{Progress, Step, outlook};

const DEFAULT_WIDTH: usize = 120;

static OUTPUT_FAILURE: OnceLock<io::Error> = OnceLock::new();

/// A line of the command's answer.
pub(super) fn say(text: impl Display) {
    note_output(writeln!(io::stdout().lock(), "{text}"));
}

/// Takes the outcome of a write to standard output.
pub(super) fn note_output(outcome: io::Result<()>) {
    if let Err(error) = outcome.and_then(|()| io::stdout().flush())
        && error.kind() != io::ErrorKind::BrokenPipe
    {
        OUTPUT_FAILURE.get_or_init(|| error);
    }
}

/// Why some of the answer was lost, if it was.
pub(super) fn output_failure() -> Option<&'static io::Error> {
    OUTPUT_FAILURE.get()
}

/// A line that is not part of the answer.
pub(super) fn tell(text: impl Display) {
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub(super) fn warn(text: impl Display) {
    labelled("warning", "33", text);
}

pub(super) fn error(text: impl Display) {
    labelled("error", "31", text);
}

fn labelled(label: &str, colour: &str, text: impl Display) {
    match has_colour() {
        true => tell(format_args!("\x1b[1;{colour}m{label}\x1b[0m: {text}")),
        false => tell(format_args!("{label}: {text}")),
    }
}

/// Of standard error.
pub(super) fn has_colour() -> bool {
    io::stderr().is_terminal() && console::colors_enabled_stderr()
}

pub(super) fn width() -> usize {
    console::Term::stdout()
        .size_checked()
        .map_or(DEFAULT_WIDTH, |(_, columns)| usize::from(columns))
}

/// Shows the events of a run: its warnings, and a bar while the pass lasts.
pub(super) fn watch(label: &str, quiet: bool) -> impl FnMut(Progress) {
    let mut bar = Bar(None);
    move |event| match event {
        Progress::Started { total } => bar = Bar::start(label, "points", total, quiet),
        Progress::Advanced {
            done,
            total,
            step,
            time_left,
        } => bar.show(done, total, step, time_left),
        Progress::Warning(warning) => bar.interject(|| warn(warning)),
        Progress::Ended => bar = Bar(None),
    }
}

/// A progress bar on standard error, if that is a terminal. It goes away when dropped.
pub(super) struct Bar(Option<(ProgressBar, Guard)>);

impl Bar {
    /// `unit` is a plural noun.
    pub fn start(label: &str, unit: &'static str, total: u64, quiet: bool) -> Self {
        if quiet || !io::stderr().is_terminal() {
            return Self(None);
        }
        let rate = move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            let _ = match state.per_sec() {
                rate if rate < 0.005 => out.write_str(unit),
                rate if rate < 100.0 => write!(out, "{unit}, {rate:.2}/s"),
                rate => write!(out, "{unit}, {}/s", indicatif::HumanCount(rate as u64)),
            };
        };
        let style = ProgressStyle::with_template(
            "{prefix} {wide_bar} {human_pos}/{human_len} {rate}, {msg}",
        );
        let style = style.expect("the template is valid").with_key("rate", rate);
        let bar = ProgressBar::new(total)
            .with_style(style)
            .with_prefix(label.to_owned());
        bar.set_message(outlook(None, None, Duration::ZERO));
        let cleared = bar.clone();
        Self(Some((
            bar,
            signals::on_interrupt(move || cleared.finish_and_clear()),
        )))
    }

    pub fn show(&self, done: u64, total: u64, step: Option<Step>, time_left: Option<Duration>) {
        if let Some((bar, _)) = &self.0 {
            bar.update(|state| {
                state.set_len(total);
                state.set_pos(done);
            });
            bar.set_message(outlook(step, time_left, bar.elapsed()));
        }
    }

    pub fn is_shown(&self) -> bool {
        self.0.is_some()
    }

    /// Prints a line, with the bar out of its way.
    pub fn interject(&self, print: impl FnOnce()) {
        match &self.0 {
            Some((bar, _)) => bar.suspend(print),
            None => print(),
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.iter().for_each(|(bar, _)| bar.finish_and_clear());
    }
}
