//! `sweep features`: each kind of signal alone and with spikes, and against lag.

use anyhow::Result;
use commands::Context;

use crate::flags::{BatchFlags, DecoderFlag, ModelFlags, ProtocolFlags, parse};
use crate::given::Given;

/// Score spikes and each band alone, together, and against lag (Stavisky et al. 2015)
#[derive(clap::Args)]
#[command(after_help = tables::FEATURES.help())]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// Delays of the neural data, in multiples of the step [default: 0 to 300ms, about 50ms apart]
    #[arg(long, value_name = "TIME,...", value_delimiter = ',', allow_hyphen_values = true)]
    #[arg(value_parser = parse::time)]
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
