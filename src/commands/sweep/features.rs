//! `sweep features`: each kind of signal alone and with spikes, and against lag.

use anyhow::Result;
use commands::Context;

use crate::flags::{BatchFlags, DecoderFlag, ModelFlags, ProtocolFlags, parse};
use crate::given::Given;

/// Score spikes and each band alone, together, and against lag (Stavisky et al. 2015)
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a feature, lag and target:
  recording    the file's name without its extension
  feature      spikes, a band, or `all fields`; with --single, a channel's name
  with_spikes  1 if all spikes are decoded with it (at lag 0 only), else 0
  lag          seconds by which the neural data is delayed
  target       the column of the behavior
  cc, r2       correlation and coefficient of determination: means over folds")]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// Delays of the neural data, in multiples of the step [default: 0 to 300ms, about 50ms apart]
    #[arg(long, value_name = "TIME,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse::time)]
    lags: Option<Vec<f64>>,
    /// Score each unit and each field feature by itself
    #[arg(long)]
    single: bool,
    #[command(flatten)]
    decoder: DecoderFlag,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::sweep::features::run(&self.batch.batch(), &given.settings()?, context)
    }
}
