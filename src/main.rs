//! The `msdecode` command: flags in, library call, table out.

mod checkpoint;
mod commands;
mod config;
mod console;
mod context;
mod driver;
mod failure;
mod flags;
mod output;
mod results;
mod slurm;
mod table;

use std::process::ExitCode;

use anyhow::{Context as _, Result};
use clap::{CommandFactory, FromArgMatches, Parser};
use numerics::simd::Isa;

use crate::context::Context;
use crate::failure::usage;

/// Offline spike-LFP decoding: from raw voltage to cross-validated tables and figures
#[derive(Parser)]
#[command(name = "msdecode", version, max_term_width = 120, args_override_self = true)]
#[command(
    after_help = "Tables are CSV on standard output, or in the file named by -o. Notes go to standard \
             error.\nExit status: 0 done, 1 the input or the run failed, 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    #[command(flatten)]
    global: flags::GlobalFlags,
}

fn main() -> ExitCode {
    run().unwrap_or_else(|error| failure::report(&error))
}

/// Every command with all its flags.
fn command_line() -> clap::Command {
    flags::sources::add_to(Cli::command())
}

fn run() -> Result<ExitCode> {
    let invocation = config::parse(command_line(), std::env::args_os().collect())?;
    let Cli { command, global } = Cli::from_arg_matches(&invocation.matches)?;
    flags::refuse_unused(&invocation)?;
    set_up_processor(global.threads)?;
    let context = Context::new(global, &invocation);
    let outcome = command.run(&context);
    context.print_notes(None);
    let status = outcome.map_or_else(|error| failure::report(&error), |()| ExitCode::SUCCESS);
    Ok(if context.has_failed() && status == ExitCode::SUCCESS {
        ExitCode::FAILURE
    } else {
        status
    })
}

fn set_up_processor(threads: Option<usize>) -> Result<()> {
    numerics::linalg::use_one_blas_thread();
    if let Some(name) = std::env::var_os("MSDECODE_SIMD").filter(|name| !name.is_empty()) {
        let available = Isa::available();
        let Some(isa) = available.iter().find(|isa| name == isa.name()) else {
            let names = recording::list(available.iter().map(|isa| isa.name()));
            let cause =
                format!("MSDECODE_SIMD is {}, which this processor does not have", name.display());
            return Err(usage(cause, format!("unset it, or choose from: {names}")));
        };
        isa.make_current();
    }
    let threads =
        threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_global();
    pool.with_context(|| format!("cannot start {threads} threads (try a smaller --threads)"))
}
