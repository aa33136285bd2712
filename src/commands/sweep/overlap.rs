//! `sweep overlap`: whether it matters that spikes and fields come from the same electrodes.

use anyhow::Result;
use commands::Context;
use experiments::Scale;

use super::addition::SHRINKING;
use crate::flags::{BatchFlags, DecoderFlag, ModelFlags, ProtocolFlags, parse};
use crate::given::Given;

/// Add channels with fields from the electrodes of the spikes, and from matched others (Hsieh et
/// al. 2019)
#[derive(clap::Args)]
#[command(after_help = format!("{SHRINKING}\n\n{}", tables::OVERLAP.help()))]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// The scales to add
    #[arg(long, value_name = "SCALE,...", value_delimiter = ',', default_value = "fields,spikes")]
    #[arg(value_parser = parse::named::<Scale>())]
    adding: Vec<Scale>,
    /// Numbers of electrodes in a subset [default: 10,20,30]
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    #[arg(value_parser = parse::count(1..=1_000_000))]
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
