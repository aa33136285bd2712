//! `decode`: run a model on a recording.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use decode::{DecodeOptions, Decoded};
use recording::{Grid, Timeline};
use serde_json::json;

use crate::context::Context;
use crate::flags::{SpanFlags, TableFlags};
use crate::table::{Rows, Table};

/// The steps that are held as text at a time.
const BLOCK_STEPS: usize = 8192;

/// Run a model on a recording, which needs no behavior
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a step:
  time        the end of the step, in seconds
  <state>     the estimate of each of the model's states
  <state>_sd  with --sd, its standard deviation")]
pub struct Args {
    /// The recording; its channels are matched to the model's by name
    #[arg(value_name = "REC")]
    recording: PathBuf,
    /// The model, which also sets the step
    #[arg(long, value_name = "MODEL.json")]
    model: PathBuf,
    /// Add each estimate's standard deviation
    #[arg(long)]
    sd: bool,
    /// Use later observations too, so that the estimates are no longer causal
    #[arg(long)]
    smooth: bool,
    #[command(flatten)]
    span: SpanFlags,
    #[command(flatten)]
    table: TableFlags,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<()> {
        let mut table = self.table.open(context, &[&self.recording, &self.model])?;
        let model = context.read_model(&self.model)?;
        context.record(json!({"decoder": model.decoder.name(), "step": model.step}));
        let (timeline, decoded) = context.with_recording(&self.recording, |recording| {
            let grid = Grid::new(&recording, &self.span.grid_settings(model.step), &context.feedback)?;
            drop(recording);
            let options = DecodeOptions { sd: self.sd, smooth: self.smooth };
            let decoded = model.decode(&grid, grid.all_steps(), options, &context.feedback);
            Ok((grid.timeline, decoded.with_context(|| format!("decoding with {}", self.model.display()))?))
        })?;
        write(&mut table, timeline, &decoded)?;
        table.finish()
    }
}

fn write(table: &mut Table, timeline: Timeline, decoded: &Decoded) -> Result<()> {
    let deviations = decoded.states.iter().filter(|_| decoded.sd.is_some()).map(|state| format!("{state}_sd"));
    let columns = [vec!["time".to_owned()], decoded.states.clone(), deviations.collect()].concat();
    for first in (0..timeline.steps).step_by(BLOCK_STEPS) {
        let mut rows = Rows::default();
        for step in first..timeline.steps.min(first + BLOCK_STEPS) {
            rows.number(timeline.end(step))?;
            for values in std::iter::once(&decoded.mean).chain(&decoded.sd) {
                values.row(step).iter().try_for_each(|&value| rows.number(value))?;
            }
            rows.end_row()?;
        }
        table.write(&columns, rows)?;
    }
    Ok(())
}
