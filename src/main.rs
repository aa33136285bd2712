//! The `msdecode` command: flags in, library call, table out.

#[allow(dead_code, reason = "flags reach their settings by name, through `Given`")]
mod commands;
mod config;
mod console;
#[allow(dead_code, reason = "likewise")]
mod flags;
mod given;

use std::process::ExitCode;
use std::sync::Arc;

use ::commands::Context;
use anyhow::{Context as _, Result};
use batch::usage;
use clap::{CommandFactory, FromArgMatches, Parser};
use numerics::simd::Isa;

use crate::console::Terminal;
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
    let invocation = config::parse(command_line(), std::env::args_os().collect())?;
    let Cli { command, global } = Cli::from_arg_matches(&invocation.matches)?;
    invocation.refuse_misplaced()?;
    set_up_processor(global.threads)?;
    let given = Given::new(&invocation);
    let context = context(global, &given, &invocation)?;
    let outcome = command.run(&given, &context);
    context.deliver_notes(None);
    let status = outcome.map_or_else(|error| console::report(&error), |()| ExitCode::SUCCESS);
    Ok(if !context.errors().is_empty() && status == ExitCode::SUCCESS {
        ExitCode::FAILURE
    } else {
        status
    })
}

fn context(
    global: flags::GlobalFlags,
    given: &Given,
    invocation: &config::Invocation,
) -> Result<Context> {
    let mut context = Context::new(Arc::new(Terminal::new(global.quiet)));
    context.seed = global.seed;
    context.sources = given.sources()?;
    context.config = global.config;
    context.preset = global.preset;
    // `submit` hands the preset on to its command.
    if invocation.preset_is_idle && invocation.words != ["submit"] {
        let setting = format!("preset {}", context.preset.as_deref().unwrap_or_default());
        let command = invocation.words.join(" ");
        context.no_effect(&[setting], &format!("on `{command}`, for which it has no table"));
    }
    Ok(context)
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
