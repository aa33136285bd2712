//! `trials`: the performance of each trial of a recording.

use anyhow::Result;
use commands::Context;
use experiments::{TrialMeasures, TrialSettings};
use recording::Grid;

use crate::flags::BatchFlags;
use crate::flags::{PlaneFlags, SpanFlags, parse};

/// Measure each recorded trial: success, time to target, dial-in time, path ratio and throughput
#[derive(clap::Args)]
#[command(
    after_help = "Columns, one row a recording and trial (Stavisky et al. 2015); the last five are empty after a failure:
  recording        the file's name without its extension
  trial, start     the trial's place in the recording, from 1, and its start
  success          1 if the cursor stayed in the target for --hold before the trial's stop, else 0
  duration         from start to stop, in seconds
  time_to_target   from the start to the entry that was held
  normalised_time  that time over the distance from the previous target, if that was acquired too
  dial_in          from the first entry to the one that was held
  path_ratio       the way travelled to the first entry, over the shortest way to the target's edge
  throughput       log2(distance / width + 1) / time_to_target, in bits a second"
)]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// Half the width of a target, in the units of the position
    #[arg(long, value_name = "LENGTH", value_parser = parse::positive)]
    radius: f64,
    /// How long the cursor must stay in the target
    #[arg(long, value_name = "DURATION", value_parser = parse::duration)]
    hold: f64,
    /// Targets are squares along the axes, not discs
    #[arg(long)]
    square: bool,
    /// Interval at which the position is read [default: the bin of counts, else 10ms]
    #[arg(long, value_name = "DURATION", value_parser = parse::positive_duration)]
    step: Option<f64>,
    #[command(flatten)]
    plane: PlaneFlags,
    #[command(flatten)]
    span: SpanFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let settings = TrialSettings {
            plane: self.plane.plane(),
            radius: self.radius,
            square: self.square,
            hold: self.hold,
        };
        self.batch.batch().run(context, |recording, runner| {
            let step = self.step.unwrap_or_else(|| {
                fit::Settings::new(decode::Decoder::Msf).default_step(recording)
            });
            let steps = self.span.grid_settings(step);
            let grid = Grid::new(recording, &steps, &context.feedback)?;
            runner.run(&TrialMeasures::new(&grid, &settings, &context.feedback)?)
        })
    }
}
