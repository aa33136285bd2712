//! `push`: what spikes and fields each add to a model's velocity.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use experiments::{Push, PushSettings};
use recording::Grid;

use crate::flags::BatchFlags;
use crate::flags::{PlaneFlags, SpanFlags, parse};

/// Split a model's neural push between spikes and fields, with the angular error and control lag of
/// each
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a recording, signal and lag:
  recording      the file's name without its extension
  decoder        the model's decoder
  signal         spikes or fields
  lag            seconds by which the cursor's position precedes the push
  contribution   the signal's share of the summed lengths of the pushes; the same at every lag
  angular_error  degrees between the push and the way from that position to the target
  <measure>_sem  the standard error of each of those two means over trials
  control_lag    the signal's lag of least angular error
  trials         the trials behind the angular error")]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// The model, which also sets the step; its channels are matched by name
    #[arg(long, value_name = "MODEL.json")]
    model: PathBuf,
    /// The model's two states that move the cursor
    #[arg(long, value_name = "VX,VY", value_delimiter = ',', default_value = "vx,vy")]
    velocity: Vec<String>,
    #[command(flatten)]
    plane: PlaneFlags,
    /// Start of the epoch, after each trial's start; --max-lag if that is longer
    #[arg(long, value_name = "DURATION", default_value = "200ms", value_parser = parse::duration)]
    epoch_start: f64,
    /// The epoch ends when the cursor comes this near to the target [default: a fifth of the
    /// starting distance]
    #[arg(long, value_name = "DISTANCE", value_parser = distance)]
    radius: Option<f64>,
    /// The longest lag to try
    #[arg(long, value_name = "DURATION", default_value = "200ms", value_parser = parse::duration)]
    max_lag: f64,
    #[command(flatten)]
    span: SpanFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let model = context.read_model(&self.model)?;
        let feedback = &context.feedback;
        let settings = PushSettings {
            plane: self.plane.plane(),
            velocity: self.velocity.clone(),
            epoch_start: self.epoch_start,
            max_lag: self.max_lag,
            radius: self.radius,
        };
        self.batch.batch().run_with(
            context,
            std::slice::from_ref(&self.model),
            &|recording, runner| {
                let grid = Grid::new(recording, &self.span.grid_settings(model.step), feedback)?;
                runner.run(&Push::new(&grid, &model, &settings, feedback)?)
            },
        )
    }
}

fn distance(text: &str) -> Result<f64, String> {
    let number = text
        .parse()
        .ok()
        .filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or_else(|| "write a distance of 0 or more, in the unit of the position".to_owned())
}
