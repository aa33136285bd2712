//! `sweep dropping`: channel contribution and channel dropping, after Stavisky et al. 2015.

use anyhow::Result;
use commands::Context;
use experiments::Signals;

use crate::flags::{BatchFlags, DecoderFlag, ModelFlags, ProtocolFlags, parse};
use crate::given::Given;

/// Remove electrodes, from the most contributing down, as an array degrades (Stavisky et al. 2015)
#[derive(clap::Args)]
#[command(
    after_help = "The first part of the recording ranks the electrodes, and the rest is cross-validated.

Columns, one row a channel set and target:
  recording       the file's name without its extension
  dropping        what a dropped electrode loses: spikes, fields or both
  signals         what the decoder is given: spikes, fields or both
  dropped         electrodes removed, from 0
  target          the column of the behavior
  cc, r2          correlation and coefficient of determination: means over folds
  from            the start of the scored span, as `crossval --from` takes it
  spike_channels  the electrodes used, as `crossval --spike-channels` takes them
  field_channels  the same for --field-channels

With --contributions: recording, signals, and
  scale           spikes or fields
  rank            from 1, the largest contribution
  electrode       its number
  contribution    its mean effect on the estimate, in the targets' standard deviations
  share           its part of the sum of that decoder's contributions
  cumulative      the sum of the shares down to this rank"
)]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// What a dropped electrode loses [default: each that is possible]
    #[arg(long, value_name = "SIGNALS,...", value_delimiter = ',')]
    #[arg(value_parser = parse::named::<Signals>())]
    dropping: Option<Vec<Signals>>,
    /// Numbers of electrodes to remove [default: up to 24, evenly spaced from 0]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = parse::count(0..=1_000_000))]
    dropped: Option<Vec<usize>>,
    /// The share of the recording, from its start, that ranks the electrodes
    #[arg(long, value_name = "SHARE", default_value = "0.25", value_parser = parse::fraction)]
    ranking: f64,
    /// Give each electrode's contribution instead of dropping any
    #[arg(long)]
    contributions: bool,
    #[command(flatten)]
    decoder: DecoderFlag,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::sweep::dropping::run(&self.batch.batch(), &given.settings()?, context)
    }
}
