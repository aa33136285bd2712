//! `tuning`: each channel's directional tuning.

use anyhow::Result;
use batch::usage;
use commands::Context;
use decode::Decoder;
use experiments::{Tuning, TuningSettings};
use recording::{Electrodes, Grid, GridSettings, Selection};

use crate::flags::BatchFlags;
use crate::flags::{PlaneFlags, SpanFlags, parse};

/// Give each channel's preferred direction, depth of tuning and ANOVA
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a recording and channel:
  recording        the file's name without its extension
  signal           spikes or fields
  channel          the name of the unit or field feature
  electrode, band  where it is from
  direction        the preferred direction, in degrees from the first position axis toward the second
  depth            the amplitude of the fitted cosine, in spikes a second or the feature's own unit
  f, p             one-way ANOVA of the trials' means, grouped by direction
  trials, groups   the trials and the directions that were used")]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// Start of the epoch that is averaged, after each trial's start
    #[arg(long, value_name = "DURATION", default_value = "200ms", value_parser = parse::duration)]
    epoch_start: f64,
    /// End of that epoch
    #[arg(long, value_name = "DURATION", default_value = "600ms", value_parser = parse::duration)]
    epoch_stop: f64,
    /// Equal sectors that reach directions are grouped in
    #[arg(long, value_name = "N", default_value = "8", value_parser = parse::count(2..=360))]
    directions: usize,
    #[command(flatten)]
    plane: PlaneFlags,
    /// Electrodes whose spikes are used: 0,3,5-9 or "0 3 5", or none
    #[arg(long, value_name = "LIST", default_value = "all", allow_negative_numbers = true)]
    spike_channels: Electrodes,
    /// Electrodes whose field features are used, written in the same way
    #[arg(long, value_name = "LIST", default_value = "all", allow_negative_numbers = true)]
    field_channels: Electrodes,
    /// Bands of the field features to use [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    bands: Vec<String>,
    #[command(flatten)]
    span: SpanFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let epoch = self.epoch_start..self.epoch_stop;
        if epoch.is_empty() {
            return Err(usage(
                "--epoch-stop is not after --epoch-start",
                "both count from each trial's start",
            ));
        }
        let settings = TuningSettings {
            plane: self.plane.plane(),
            epoch,
            directions: self.directions,
        };
        self.batch.batch().run(context, |recording, runner| {
            let step = fit::Settings::new(Decoder::Msf).default_step(recording);
            let steps =
                GridSettings { selection: self.selection(), ..self.span.grid_settings(step) };
            let grid = Grid::new(recording, &steps, &context.feedback)?;
            runner.run(&Tuning::new(&grid, &settings, &context.feedback)?)
        })
    }

    fn selection(&self) -> Selection {
        Selection {
            spike_channels: self.spike_channels.clone(),
            field_channels: self.field_channels.clone(),
            bands: self.bands.clone(),
            targets: Vec::new(),
        }
    }
}
