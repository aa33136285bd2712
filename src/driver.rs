//! Runs the experiments of `crossval` and of every sweep on each recording, and gathers their rows in one table.

use std::path::{Path, PathBuf};

use anyhow::Result;
use experiments::Experiment;
use rayon::prelude::*;
use recording::{Grid, Recording};
use serde_json::json;

use crate::context::Context;
use crate::failure::usage;
use crate::flags::{self, TableFlags};
use crate::table::Rows;

/// The rows that one thread turns into text at a time.
const BLOCK_ROWS: usize = 4096;

/// The inputs and the output of a command that runs experiments.
#[derive(clap::Args)]
pub struct Batch {
    /// Recordings; one that fails is reported, and the others go on
    #[arg(value_name = "REC", required = true)]
    recordings: Vec<PathBuf>,
    #[command(flatten)]
    table: TableFlags,
}

impl Batch {
    /// Reads one recording at a time, and lets `plan` hand that recording's experiments to the [`Runner`].
    /// A recording gives all of its rows or none.
    pub fn run(&self, context: &Context, plan: impl Fn(&Recording, &mut Runner) -> Result<()>) -> Result<()> {
        self.run_with(context, &[], plan)
    }

    /// The same with further inputs, which the table must not overwrite and its sidecar lists.
    pub fn run_with(
        &self,
        context: &Context,
        inputs: &[PathBuf],
        plan: impl Fn(&Recording, &mut Runner) -> Result<()>,
    ) -> Result<()> {
        self.refuse_stray_numbers()?;
        let mut table = self.table.open(context, &[&self.recordings, inputs].concat())?;
        for path in &self.recordings {
            let mut runner = Runner { context, name: self.name_of(path), blocks: Vec::new() };
            match context.with_recording(path, |recording| plan(&recording, &mut runner)) {
                Ok(()) => runner.blocks.into_iter().try_for_each(|(columns, rows)| table.write(&columns, rows))?,
                Err(error) => context.report(&error),
            }
        }
        table.finish()
    }

    /// An unquoted `--spike-channels 0 3 5` makes recordings of 3 and 5, and would give a table for electrode 0 alone.
    fn refuse_stray_numbers(&self) -> Result<()> {
        let is_list = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit() || b",-".contains(&byte));
        let words = self.recordings.iter().filter(|path| !path.exists()).filter_map(|path| path.to_str());
        match words.filter(|word| word.starts_with(|c: char| c.is_ascii_digit())).find(|word| is_list(word)) {
            Some(word) => Err(usage(
                format!("`{word}` is not a recording, and looks like part of a list"),
                "write a list without spaces, as 0,3,5; a list of electrodes may also be quoted, as \"0 3 5\"",
            )),
            None => Ok(()),
        }
    }

    /// Whether a file is one of the recordings, by whatever path.
    pub fn includes(&self, path: &Path) -> bool {
        let path = path.canonicalize().ok();
        path.is_some() && self.recordings.iter().any(|other| other.canonicalize().ok() == path)
    }

    /// The file's name without its extension; or its path, where another recording has the same name.
    pub fn name_of(&self, path: &Path) -> String {
        let shared = self.recordings.iter().any(|other| other != path && other.file_stem() == path.file_stem());
        path.file_stem().filter(|_| !shared).unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
    }
}

/// Runs the experiments of one recording.
pub struct Runner<'a> {
    context: &'a Context,
    name: String,
    blocks: Vec<(Vec<String>, Rows)>,
}

impl Runner<'_> {
    /// Puts in the sidecar what the modelling flags came to for this recording.
    pub fn record(&self, grid: &Grid, settings: &fit::Settings) {
        if matches!(settings.em.init, fit::Init::Model(_)) {
            self.context
                .feedback
                .note("every fold starts from --init: if that model saw this recording, no fold is held out");
        }
        self.record_described(flags::describe(grid, settings));
    }

    /// The same, for a command that varies some of them.
    pub fn record_described(&self, settings: serde_json::Value) {
        self.context.record(json!({"recording": self.name, "settings": settings}));
    }

    pub fn run(&mut self, experiment: &dyn Experiment) -> Result<()> {
        let jobs: Vec<usize> = (0..experiment.jobs()).collect();
        let rows: Vec<_> = experiment.run(&jobs, &self.context.feedback)?.into_iter().flatten().collect();
        let columns = [vec!["recording".to_owned()], experiment.columns()].concat();
        let name = &self.name;
        let blocks = rows.par_chunks(BLOCK_ROWS).map(|rows| {
            let mut block = Rows::default();
            rows.iter().try_for_each(|row| block.text(name).and_then(|()| block.row(row)))?;
            Ok((columns.clone(), block))
        });
        let blocks: Vec<_> = blocks.collect::<Result<_>>()?;
        self.blocks.extend(blocks);
        if rows.is_empty() {
            self.blocks.push((columns, Rows::default()));
        }
        Ok(())
    }
}
