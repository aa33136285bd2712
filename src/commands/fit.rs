//! `fit`: one model from all selected data.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use decode::{Decoder, Model};
use fit::{Checkpoint, Fitter, Settings};
use recording::{Feedback, Grid};

use crate::checkpoint::{self, CheckpointFile};
use crate::flags::{DecoderFlag, ModelFlags, parse};

/// Fit one model to all selected data
#[derive(clap::Args)]
pub struct Args {
    /// The recording
    #[arg(value_name = "REC")]
    recording: PathBuf,
    /// The model to write; - is standard output
    #[arg(long, short, value_name = "MODEL.json")]
    output: PathBuf,
    /// em: how often to write MODEL.json.checkpoint, from which the same command goes on if it was
    /// killed
    #[arg(long, value_name = "DURATION", default_value = "5s", allow_hyphen_values = true)]
    #[arg(value_parser = parse::duration)]
    checkpoint_every: f64,
    #[command(flatten)]
    decoder: DecoderFlag,
    #[command(flatten)]
    model: ModelFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let settings = self.model.settings(self.decoder.decoder)?;
        let mut output = context.output(&self.output, &[&self.recording])?;
        let checkpoints = settings.decoder == Decoder::Em && output.is_file();
        let text = context.with_recording(&self.recording, |recording| {
            let grid = self.model.grid(&recording, &settings, &context.feedback)?;
            drop(recording);
            let model = match settings.decoder {
                Decoder::Em => self.fit_em(&grid, &settings, checkpoints, context)?,
                _ => Fitter::new(&grid, &settings)?
                    .fit(&grid.all_steps().into(), &context.feedback)?,
            };
            Ok(model.to_json()?)
        })?;
        output.write(text.as_bytes())?;
        output.finish()?;
        if checkpoints {
            checkpoint::remove(&self.output);
        }
        Ok(())
    }

    fn fit_em(
        &self,
        grid: &Grid,
        settings: &Settings,
        checkpoints: bool,
        context: &Context,
    ) -> Result<Model> {
        let mut file =
            checkpoints.then(|| CheckpointFile::new(context, &self.output, grid, settings));
        let resume = file.as_ref().map_or(Ok(None), CheckpointFile::read)?;
        context.deliver_notes(Some(&self.recording));
        let mut save = |checkpoint: &Checkpoint| {
            // A full disk may have room again when the fit ends, so it is no reason to lose the
            // work.
            if let Some(Err(error)) = file
                .as_mut()
                .map(|file| file.write_if_due(checkpoint, self.checkpoint_every))
            {
                context
                    .feedback
                    .note(format!("the fit went on without a checkpoint: {error:#}"));
            }
            Ok(())
        };
        let model = Fitter::new(grid, settings)?.fit_em(
            &grid.all_steps().into(),
            resume,
            &mut save,
            &context.feedback,
        )?;
        note_learning(&model, &context.feedback);
        Ok(model)
    }
}

fn note_learning(model: &Model, feedback: &Feedback) {
    let Some(learning) = model.latent().and_then(|body| body.learning.as_ref()) else {
        return;
    };
    if let (Some(first), Some(last)) =
        (learning.log_likelihood.first(), learning.log_likelihood.last())
    {
        let count = learning.log_likelihood.len();
        let end = if learning.converged { "converged" } else { "stopped" };
        feedback.note(format!(
            "EM {end} at iteration {count}; the predictive log-likelihood went from {first:.5} to \
             {last:.5} nats a step"
        ));
    }
}
