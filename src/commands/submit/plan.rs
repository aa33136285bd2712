//! The command to run, checked before it waits in a queue, and where its files go.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, anyhow};
use batch::{InFile, usage};
use clap::ArgMatches;
use clap::parser::ValueSource;
use commands::Context;

use crate::config::{self, Invocation};
use crate::flags;

const EXAMPLE: &str = "msdecode submit --shards 8 -- sweep addition day1.h5 -o addition.csv";

pub struct Plan {
    pub shards: usize,
    pub program: PathBuf,
    /// The folder that the command's paths start from.
    pub directory: PathBuf,
    pub arguments: Vec<OsString>,
    pub inputs: Vec<PathBuf>,
    pub table: PathBuf,
    /// Holds the shards, scripts and logs. It is absolute.
    pub folder: PathBuf,
}

impl Plan {
    pub fn new(context: &Context, command: &[OsString], shards: usize) -> Result<Self> {
        let program = std::env::current_exe().context("cannot find this program's own path")?;
        let directory = std::env::current_dir().context("cannot find the current folder")?;
        let named = command
            .first()
            .is_some_and(|word| Path::new(word).ends_with("msdecode"));
        let arguments = [&inherited()?, &command[usize::from(named)..]].concat();
        let invocation =
            parse(std::iter::once("msdecode".into()).chain(arguments.iter().cloned()))?;
        check(&invocation)?;
        let matches = invocation.innermost();
        let Some(table) = paths(matches, "output")
            .next()
            .filter(|table| table != Path::new("-"))
        else {
            return Err(usage(
                "the command has no -o, so its table would be lost",
                format!("as in: {EXAMPLE}"),
            ));
        };
        let inputs = inputs(&invocation)?;
        if !context.output(&table, &inputs)?.is_file() {
            return Err(usage(
                format!("{} is not a regular file", table.display()),
                "give -o the name of a file",
            ));
        }
        let table = directory.join(table);
        let mut folder = table.clone().into_os_string();
        folder.push(".shards");
        Ok(Self {
            shards,
            program,
            directory,
            arguments,
            inputs,
            table,
            folder: folder.into(),
        })
    }

    pub fn part(&self, shard: usize) -> PathBuf {
        self.folder.join(format!("{shard}.csv"))
    }

    pub fn log(&self, shard: usize) -> PathBuf {
        self.folder.join(format!("{shard}.log"))
    }

    /// Exists once the last merge has succeeded.
    pub fn receipt(&self) -> PathBuf {
        self.folder.join("merged")
    }
}

fn parse(arguments: impl Iterator<Item = OsString>) -> Result<Invocation> {
    config::parse(crate::command_line(), arguments.collect())
}

fn is_typed(matches: &ArgMatches, id: &str) -> bool {
    matches.try_contains_id(id).unwrap_or(false)
        && matches.value_source(id) == Some(ValueSource::CommandLine)
}

fn paths<'a>(matches: &'a ArgMatches, id: &str) -> impl Iterator<Item = PathBuf> + use<'a> {
    matches
        .try_get_many::<PathBuf>(id)
        .ok()
        .flatten()
        .into_iter()
        .flatten()
        .cloned()
}

/// Flags that change results hold for the command also when they stand before the `--`.
fn inherited() -> Result<Vec<OsString>> {
    let own = parse(std::env::args_os())?;
    let matches = own.innermost();
    refuse_threads(matches)?;
    let typed = ["seed", "config", "preset"]
        .into_iter()
        .filter(|id| is_typed(matches, id));
    Ok(typed
        .filter_map(|id| Some(crate::slurm::option(id, matches.get_raw(id)?.next()?)))
        .collect())
}

fn refuse_threads(matches: &ArgMatches) -> Result<()> {
    if is_typed(matches, "threads") {
        return Err(usage(
            "a task takes its --threads from Slurm",
            "give --cpus-per-task N before the --",
        ));
    }
    Ok(())
}

fn check(invocation: &Invocation) -> Result<()> {
    if !invocation
        .words
        .first()
        .is_some_and(|word| word == "sweep" || word == "crossval")
    {
        return Err(usage("only sweep and crossval can be submitted", format!("as in: {EXAMPLE}")));
    }
    if is_typed(invocation.innermost(), "shard") {
        return Err(usage(
            "submit gives each task its --shard",
            "leave it out, and give --shards N before the --",
        ));
    }
    refuse_threads(invocation.innermost())?;
    flags::refuse_unused(invocation)
}

/// The files that the command names.
fn inputs(invocation: &Invocation) -> Result<Vec<PathBuf>> {
    let matches = invocation.innermost();
    for path in paths(matches, "recordings") {
        path.metadata()
            .map_err(|error| anyhow!("cannot read it: {error}\n  help: check the path"))
            .in_file(&path)?;
    }
    let ids = matches
        .ids()
        .map(clap::Id::as_str)
        .filter(|id| *id != "output");
    let mut inputs: Vec<_> = ids
        .flat_map(|id| paths(matches, id))
        .chain(flags::starting_model(invocation))
        .collect();
    inputs.extend(crate::given::Given::new(invocation).sources()?.files());
    inputs.sort();
    inputs.dedup();
    Ok(inputs)
}

/// Whether a shard is whole, and is what the command would write from the inputs as they are now.
pub fn is_finished(plan: &Plan, index: usize) -> Result<bool> {
    use clap::FromArgMatches;
    let invocation = parse(std::iter::once("msdecode".into()).chain(plan.arguments.clone()))?;
    let global = crate::Cli::from_arg_matches(&invocation.matches)?.global;
    let context = crate::context(global, &crate::given::Given::new(&invocation), &invocation)?;
    let batch = commands::Batch::new(paths(invocation.innermost(), "recordings").collect());
    let checksums = batch::Checksums::default();
    let (part, _) = batch::Part::read(&plan.part(index), &checksums)?;
    let shard = batch::Shard { index, count: plan.shards };
    Ok(part.is_current(&batch.identity(&context, &[]), &batch.recordings, shard, &checksums))
}
