//! `sweep overlap`: whether it matters that spikes and fields come from the same electrodes.

use anyhow::Result;
use commands::Context;
use experiments::Scale;

use crate::flags::{BatchFlags, DecoderFlag, ModelFlags, ProtocolFlags, parse};
use crate::given::Given;

/// Add channels with fields from the electrodes of the spikes, and from matched others (Hsieh et
/// al. 2019)
#[derive(clap::Args)]
#[command(
    after_help = "Defaults that do not fit a recording shrink, with a note. A given value that does not fit is an error.

Columns, one row a channel set and target:
  recording       the file's name without its extension
  pool            where the fields come from: overlapping or non-overlapping
  adding          the scale that is added: fields or spikes
  base            electrodes in each subset
  repeat          the matched pair of subsets, from 1
  added           electrodes added, from 0 to base
  target          the column of the behavior
  cc, r2          correlation and coefficient of determination: means over folds
  spike_channels  the electrodes used, as `crossval --spike-channels` takes them
  field_channels  the same for --field-channels"
)]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// The scales to add
    #[arg(long, value_name = "SCALE,...", value_delimiter = ',', default_value = "fields,spikes", value_parser = parse::named::<Scale>())]
    adding: Vec<Scale>,
    /// Numbers of electrodes in a subset [default: 10,20,30]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = parse::count(1..=1_000_000))]
    base: Option<Vec<usize>>,
    /// Matched pairs of subsets, for each base
    #[arg(long, value_name = "N", default_value = "50", value_parser = parse::count(1..=1_000_000))]
    repeats: usize,
    /// Electrodes in each of the two pools [default: 40]
    #[arg(long, value_name = "N", value_parser = parse::count(1..=1_000_000))]
    pool: Option<usize>,
    /// The fields of paired subsets must differ in cc by less than this
    #[arg(long, value_name = "CC", default_value = "0.02", value_parser = parse::fraction)]
    tolerance: f64,
    #[command(flatten)]
    decoder: DecoderFlag,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::sweep::overlap::run(&self.batch.batch(), &given.settings()?, context)
    }
}
