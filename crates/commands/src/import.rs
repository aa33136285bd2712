//! `import`: other programs' files to a recording.

use std::path::Path;

use anyhow::Result;
use batch::usage;
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::settings::Span;

/// The settings of `import`. The sources are the context's.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The span to analyse, which is stored with the recording.
    #[serde(flatten)]
    pub span: Span,
}

/// Writes a recording from the sources, and from the streams of `file` that no source names.
pub fn run(
    file: Option<&Path>,
    output: &Path,
    settings: &Settings,
    context: &Context,
) -> Result<()> {
    context.begin("import", settings)?;
    let sources = context.sources.with_voltage();
    if file.is_none()
        && sources
            .streams
            .values()
            .all(|wanted| wanted.source.is_none())
    {
        return Err(usage(
            "there is nothing to import",
            "name a file, or sources such as --spikes and --behavior",
        ));
    }
    let mut output = context.output(output, file.as_slice())?;
    let mut recording = match file {
        Some(file) => context.about(file, || context.read(Some(file), &sources))?,
        None => context.read(None, &sources)?,
    };
    let Span { from, to } = settings.span;
    recording.start = from.or(recording.start);
    recording.stop = to.or(recording.stop);
    match recording.span(None, None) {
        Err(error) if from.or(to).is_some() => return Err(error.into()),
        Err(error) if recording.spans().len() > 1 => context.feedback.note(format!(
            "{}; set the clocks with flags such as --behavior-start, --spikes-time-unit and \
             --spikes-rate",
            error.cause
        )),
        _ => {}
    }
    recording.note_odd_streams(&context.feedback);
    output.write_recording(&recording)?;
    context.feedback.proceed()?;
    output.finish()
}
