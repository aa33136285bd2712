//! The files of a simulation: its recording and, on request, the model that made it.

use std::path::Path;

use anyhow::Result;
use batch::Output;
use batch::usage;
use decode::Model;
use recording::Recording;

use crate::context::Context;

pub struct Outputs {
    recording: Output,
    truth: Option<Output>,
}

impl Outputs {
    pub fn open(context: &Context, path: &Path, truth: Option<&Path>) -> Result<Self> {
        let no_inputs: &[&Path] = &[];
        let recording = context.output(path, no_inputs)?;
        let truth = truth
            .map(|path| context.output(path, no_inputs))
            .transpose()?;
        if truth
            .as_ref()
            .is_some_and(|truth| truth.collides_with(&recording))
        {
            return Err(usage(
                format!("-o and --truth both name {}", path.display()),
                "give each its own file",
            ));
        }
        Ok(Self { recording, truth })
    }

    pub fn write(mut self, recording: &Recording, model: &Model, context: &Context) -> Result<()> {
        self.recording.write_recording(recording)?;
        context.feedback.proceed()?;
        if let Some(mut truth) = self.truth {
            truth.write(model.to_json()?.as_bytes())?;
            truth.finish()?;
        }
        self.recording.finish()
    }
}
