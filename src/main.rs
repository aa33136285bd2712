//! The `msdecode` command: flags in, library call, table out.

#[allow(dead_code, reason = "flags reach their settings by name, through `Given`")]
mod commands;
mod config;
mod console;
#[allow(dead_code, reason = "likewise")]
#[allow(rustdoc::broken_intra_doc_links, reason = "doc comments are the text of --help")]
mod flags;
mod given;
mod setup;
mod signals;

use std::process::ExitCode;

use anyhow::Result;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::given::Given;

/// Offline spike-LFP decoding: from raw voltage to cross-validated tables and figures
#[derive(Parser)]
#[command(name = "msdecode", version, max_term_width = 120, args_override_self = true)]
#[command(
    after_help = "Tables are CSV on standard output, or in the file named by -o. Notes go to \
             standard error.\nExit status: 0 done, 1 the input or the run failed, 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    #[command(flatten)]
    global: flags::GlobalFlags,
}

fn main() -> ExitCode {
    run().unwrap_or_else(|error| console::report(&error))
}

/// Every command with all its flags.
fn command_line() -> clap::Command {
    flags::sources::add_to(Cli::command())
}

fn run() -> Result<ExitCode> {
    let invocation = config::parse(command_line, std::env::args_os().collect())?;
    let Cli { command, global } = Cli::from_arg_matches(&invocation.matches)?;
    invocation.refuse_misplaced()?;
    setup::set_up_processor(global.threads)?;
    signals::watch(global.quiet)?;
    let given = Given::new(&invocation);
    let context = setup::context(global, &given, &invocation)?;
    let outcome = command.run(&given, &context);
    context.deliver_notes(None);
    let status = outcome.map_or_else(|error| console::report(&error), |()| ExitCode::SUCCESS);
    Ok(if !context.errors().is_empty() && status == ExitCode::SUCCESS {
        ExitCode::FAILURE
    } else {
        status
    })
}
