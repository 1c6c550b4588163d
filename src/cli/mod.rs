//! The `slotlab` command: arguments, progress and messages. No other module prints.

mod arguments;
mod cache;
mod exit;
mod frozen;
mod new;
mod plan;
mod run;
mod setup;
mod signals;
mod status;
mod submit;
mod terminal;
mod verify;
mod wait;

use std::ffi::OsString;
use std::process::ExitCode;
use std::{env, panic};

use clap::{CommandFactory, Parser};

use crate::experiment;
use crate::study::is_catching_panics;
use arguments::{Arguments, CacheCommand, Command};
use exit::{Exit, Failure, conclude};

/// Runs the command with the arguments of the process.
pub fn main() -> ExitCode {
    ExitCode::from(run_as(None, env::args_os()))
}

/// Gives the exit status. `launcher` starts the command anew, where the program of the process does not.
pub(crate) fn run_as(
    launcher: Option<Vec<OsString>>,
    arguments: impl IntoIterator<Item = OsString>,
) -> u8 {
    let command = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments.command,
        Err(mistake) if mistake.use_stderr() => mistake.exit(),
        Err(help) => {
            terminal::note_output(help.print());
            return leave(Exit::SUCCESS, true);
        }
    };
    silence_caught_panics();
    if let Err(error) = signals::watch() {
        terminal::warn(format_args!(
            "cannot watch for Ctrl-C, which may now lose the last moment's work: {error}"
        ));
    }
    let only_prints = only_prints(&command);
    leave(conclude(dispatch(command, launcher)), only_prints)
}

/// Whether what a command prints is all that it does.
fn only_prints(command: &Command) -> bool {
    match command {
        Command::Run(_) | Command::Report(_) | Command::Cache(CacheCommand::Prune(_)) => false,
        Command::New(arguments) => arguments.list,
        Command::Submit(arguments) => arguments.dry_run,
        _ => true,
    }
}

/// Lost output is a failure unless other work was done, which the exit status must then describe.
fn leave(exit: Exit, only_prints: bool) -> u8 {
    if let Some(cause) = terminal::output_failure() {
        let problem = format!("cannot write to standard output: {cause}");
        if only_prints {
            terminal::error(format_args!("{problem}. Make room, or send it elsewhere"));
            return Exit::REFUSED.0;
        }
        terminal::warn(format_args!("{problem}. Only the printed text is lost"));
    }
    exit.0
}

fn dispatch(command: Command, launcher: Option<Vec<OsString>>) -> Result<Exit, Failure> {
    match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Plan(arguments) => plan::plan(&arguments),
        Command::Report(arguments) => run::report(&arguments),
        Command::Verify(arguments) => verify::verify(&arguments),
        Command::New(arguments) => new::new(&arguments),
        Command::Submit(arguments) => submit::submit(&arguments, launcher),
        Command::Status(arguments) => status::status(&arguments),
        Command::Cache(CacheCommand::Info(arguments)) => cache::info(&arguments),
        Command::Cache(CacheCommand::Prune(arguments)) => cache::prune(&arguments),
        Command::Schema => {
            terminal::say(experiment::json_schema().trim_end());
            Ok(Exit::SUCCESS)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "slotlab", &mut script);
            terminal::say(String::from_utf8_lossy(&script).trim_end());
            Ok(Exit::SUCCESS)
        }
    }
}

/// Keeps the panics that slotlab reports itself off the terminal, unless a backtrace is asked for.
fn silence_caught_panics() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !is_catching_panics() || env::var_os("RUST_BACKTRACE").is_some_and(|value| value != "0")
        {
            print(info);
        }
    }));
}
