//! `decode`: run a model on a recording.

use std::path::PathBuf;

use anyhow::{Context as _, Result, bail};
use commands::Context;
use commands::{Rows, Table};
use decode::{DecodeOptions, Decoded, Decoder, Model};
use recording::{Grid, list};
use serde_json::json;

use crate::flags::{SpanFlags, TableFlags};

/// The steps that are held as text at a time.
const BLOCK_STEPS: usize = 8192;

/// Run a model on a recording, which needs no behavior
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a step:
  time          the end of the step, in seconds
  <state>       the estimate of each of the model's states; for em, of its targets if it has any
  <state>_sd    with --sd, its standard deviation
  <state>_true  with --truth, the behavior of that name")]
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
    /// Give the latent states of an em model, not the targets that it projects them to
    #[arg(long)]
    latent: bool,
    /// Keep the parameters of an adaptive-msf model fixed; else it learns from the behavior of each
    /// step once decoded
    #[arg(long)]
    frozen: bool,
    /// Add the recorded behavior of each state that has any, as for a figure
    #[arg(long)]
    truth: bool,
    #[command(flatten)]
    span: SpanFlags,
    #[command(flatten)]
    table: TableFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let mut table = self.table.open(context, &[&self.recording, &self.model])?;
        let model = self.read_model(context)?;
        context.record(json!({"decoder": model.decoder.name(), "step": model.step}));
        let (grid, decoded, truth) = context.with_recording(&self.recording, |recording| {
            let steps = model.reading(&recording, self.span.grid_settings(model.step));
            let grid = Grid::new(&recording, &steps, &context.feedback)?;
            drop(recording);
            let options = DecodeOptions { sd: self.sd, smooth: self.smooth };
            let adapts = model.decoder == Decoder::AdaptiveMsf && !self.frozen;
            if adapts && !grid.targets.is_empty() {
                context.feedback.note(
                    "each step's behavior is learned from once the step is decoded; \
                             --frozen uses none",
                );
            }
            let run = if adapts && !(self.smooth && grid.targets.is_empty()) {
                Model::decode_adapting
            } else {
                Model::decode
            };
            let decoded = run(&model, &grid, grid.all_steps(), options, &context.feedback);
            let decoded =
                decoded.with_context(|| format!("decoding with {}", self.model.display()))?;
            let truth = if self.truth {
                true_columns(&grid, &decoded.states)?
            } else {
                Vec::new()
            };
            Ok((grid, decoded, truth))
        })?;
        write(&mut table, &grid, &decoded, &truth)?;
        table.finish()
    }

    fn read_model(&self, context: &Context) -> Result<Model> {
        let model = context.read_model(&self.model)?;
        if !self.latent {
            return Ok(model);
        }
        model.without_projection().with_context(|| {
            let path = self.model.display();
            let decoder = model.decoder.name();
            format!(
                "{path}: a model of {decoder} has no latent states\n  help: leave --latent \
                     out, or fit with --decoder em"
            )
        })
    }
}

/// The columns of the behavior that are named as states, in the order of the states.
fn true_columns(grid: &Grid, states: &[String]) -> Result<Vec<usize>> {
    let columns: Vec<_> = states
        .iter()
        .filter_map(|state| grid.targets.iter().position(|name| name == state))
        .collect();
    if columns.is_empty() {
        bail!(
            "--truth needs behavior with the name of a state: {}\n  help: leave --truth out; the \
             recording's behavior is: {}",
            list(states),
            list(&grid.targets)
        );
    }
    Ok(columns)
}

fn write(table: &mut Table, grid: &Grid, decoded: &Decoded, truth: &[usize]) -> Result<()> {
    let timeline = grid.timeline;
    let truths = truth
        .iter()
        .map(|&column| format!("{}_true", grid.targets[column]));
    let deviations = decoded
        .states
        .iter()
        .filter(|_| decoded.sd.is_some())
        .map(|state| format!("{state}_sd"));
    let columns = [
        vec!["time".to_owned()],
        decoded.states.clone(),
        deviations.chain(truths).collect(),
    ]
    .concat();
    for first in (0..timeline.steps).step_by(BLOCK_STEPS) {
        let mut rows = Rows::default();
        for step in first..timeline.steps.min(first + BLOCK_STEPS) {
            rows.number(timeline.end(step))?;
            for values in std::iter::once(&decoded.mean).chain(&decoded.sd) {
                values
                    .row(step)
                    .iter()
                    .try_for_each(|&value| rows.number(value))?;
            }
            truth
                .iter()
                .try_for_each(|&column| rows.number(grid.behavior[[step, column]]))?;
            rows.end_row()?;
        }
        table.write(&columns, rows)?;
    }
    Ok(())
}
