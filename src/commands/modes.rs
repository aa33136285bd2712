//! `modes`: the decay and frequency of each mode of a latent model, and what it predicts.

use std::path::PathBuf;

use anyhow::{Context as _, Result};
use batch::usage;
use commands::Context;
use commands::Rows;
use experiments::ModeTable;
use recording::Grid;
use serde_json::json;

use crate::flags::{SpanFlags, TableFlags};

/// List the modes of a latent model, and what each predicts in a recording
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a mode, slowest first; a conjugate pair is one mode:
  mode              counts from 1
  decay             seconds to fall to 1/e; negative if the mode grows
  frequency         Hz
  real, imaginary   the eigenvalue of A
With a recording:
  recording         the file's name without its extension
  behavior_share    the mode's share of the behavior that the model explains; they sum to 1
  behavior_cc       correlation of the behavior with the mode's part of its estimate
  spike_pp          2·AUC − 1 of predicting spikes one step ahead from the mode
  field_cc          correlation of the features with the mode's prediction one step ahead
  <score>_all       each of those three for all modes together
  <score>_chance    the best of 19 scores against the signal rotated in time; also <score>_all_chance")]
pub struct Args {
    /// The model, as `fit --decoder em` writes it
    #[arg(value_name = "MODEL.json")]
    model: PathBuf,
    /// A recording to predict; scores are held out only if the model was fitted on other data
    #[arg(value_name = "REC")]
    recording: Option<PathBuf>,
    #[command(flatten)]
    span: SpanFlags,
    #[command(flatten)]
    table: TableFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let inputs: Vec<&PathBuf> = std::iter::once(&self.model)
            .chain(&self.recording)
            .collect();
        let mut table = self.table.open(context, &inputs)?;
        let model = context.read_model(&self.model)?;
        let feedback = &context.feedback;
        context.record(json!({"decoder": model.decoder.name(), "step": model.step}));
        let modes = context.about(&self.model, || Ok(ModeTable::new(&model, feedback)?))?;
        let settings = self.span.grid_settings(model.step);
        let (columns, cells) = match &self.recording {
            Some(path) => context.with_recording(path, |recording| {
                let grid = Grid::new(&recording, &settings, feedback)?;
                drop(recording);
                let name = path.file_stem().unwrap_or_default().to_string_lossy();
                let predictions = modes.with_predictions(&name, &grid, feedback);
                predictions.with_context(|| format!("predicting with {}", self.model.display()))
            })?,
            None if settings.from.or(settings.to).is_some() => {
                return Err(usage(
                    "--from and --to select a span of a recording",
                    "give a recording after the model",
                ));
            }
            None => modes.eigenvalues(),
        };
        let mut rows = Rows::default();
        cells.iter().try_for_each(|row| rows.row(row))?;
        table.write(&columns, rows)?;
        table.finish()
    }
}
