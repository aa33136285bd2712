//! `push`: what spikes and fields each add to a model's velocity.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;

use crate::flags::{BatchFlags, PlaneFlags, SpanFlags, parse};
use crate::given::Given;

/// Split a model's neural push between spikes and fields, with the angular error and control lag of
/// each
#[derive(clap::Args)]
#[command(after_help = tables::PUSH.help())]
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
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::push::run(&self.batch.batch(), &given.settings()?, context)
    }
}

fn distance(text: &str) -> Result<f64, String> {
    let number = text
        .parse()
        .ok()
        .filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or_else(|| "write a distance of 0 or more, in the unit of the position".to_owned())
}
