//! `sweep bands`: channel addition for each band, and for combinations of bands.

use anyhow::Result;
use commands::Context;
use experiments::Scale;

use super::addition::DrawFlags;
use crate::flags::{BatchFlags, DecoderFlag, ModelFlags, ProtocolFlags, parse};
use crate::given::Given;

/// Add channels with one band of the fields, or one combination of bands, at a time (Hsieh et al.
/// 2019)
#[derive(clap::Args)]
#[command(
    after_help = "Defaults that do not fit a recording shrink, with a note. A given value that does not fit is an error.

Columns, one row a combination, channel set and target:
  recording       the file's name without its extension
  bands           a band, several joined by +, or all
  adding          the scale that is added: fields or spikes
  base            electrodes of the other scale
  repeat          the random draw, from 1; it is the same for all bands
  added           electrodes added, from 0
  target          the column of the behavior
  cc, r2          correlation and coefficient of determination: means over folds
  spike_channels  the electrodes used, as `crossval --spike-channels` takes them
  field_channels  the same for --field-channels"
)]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// The bands to use together: each, pairs, all, or names joined by +, as beta1+beta2
    #[arg(long, value_name = "BANDS,...", value_delimiter = ',', default_value = "each,all")]
    combinations: Vec<String>,
    /// The scales to add
    #[arg(long, value_name = "SCALE,...", value_delimiter = ',', default_value = "fields", value_parser = parse::named::<Scale>())]
    adding: Vec<Scale>,
    #[command(flatten)]
    draws: DrawFlags,
    #[command(flatten)]
    decoder: DecoderFlag,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::sweep::bands::run(&self.batch.batch(), &given.settings()?, context)
    }
}
