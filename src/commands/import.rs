//! `import`: other programs' files to a recording.

use std::path::PathBuf;

use anyhow::Result;
use batch::usage;
use commands::Context;

use crate::flags::parse;

/// Make a recording from NWB, MATLAB, Kilosort, SpikeGLX, Open Ephys, Blackrock, CSV and other
/// files
#[derive(clap::Args)]
#[command(
    after_help = "`msdecode inspect FILE` lists the names inside a file, and suggests a command."
)]
pub struct Args {
    /// A file or folder, which gives the streams that it marks as such and that no flag names
    file: Option<PathBuf>,
    /// The recording to write
    #[arg(long, short, value_name = "OUT.h5")]
    output: PathBuf,
    /// Start of the span to analyse, which is stored with the recording [default: what all streams
    /// share]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = parse::time)]
    from: Option<f64>,
    /// End of that span
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = parse::time)]
    to: Option<f64>,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        if self.file.is_none()
            && context
                .sources
                .request()
                .streams
                .values()
                .all(|wanted| wanted.source.is_none())
        {
            return Err(usage(
                "there is nothing to import",
                "name a file, or sources such as --spikes and --behavior",
            ));
        }
        let mut output = context.output(&self.output, self.file.as_slice())?;
        let sources = context.sources.with_voltage();
        let mut recording = match &self.file {
            Some(file) => context.about(file, || context.read(Some(file), &sources))?,
            None => context.read(None, &sources)?,
        };
        (recording.start, recording.stop) =
            (self.from.or(recording.start), self.to.or(recording.stop));
        match recording.span(None, None) {
            Err(error) if self.from.or(self.to).is_some() => return Err(error.into()),
            Err(error) if recording.spans().len() > 1 => context.feedback.note(format!(
                "{}; set the clocks with flags such as --behavior-start, --spikes-time-unit and \
                 --spikes-rate",
                error.cause
            )),
            _ => {}
        }
        output.write_recording(&recording)?;
        output.finish()
    }
}
