//! `crossval`: cross-validated scores of several decoders on several recordings.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use decode::Decoder;

use crate::flags::{BatchFlags, ModelFlags, ProtocolFlags, parse};
use crate::given::Given;

/// Score decoders by cross-validation
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a recording, decoder and target:
  recording  the file's name without its extension
  train      with --train, the recording that the decoder was fitted to
  decoder    the decoder; with --adapt, adaptive-msf is labelled adaptive-msf+test-behavior
  target     the column of the behavior
  cc         correlation of decoded with true behavior: the mean over folds
  cc_sem     standard error of that mean
  r2, rmse   coefficient of determination and root mean squared error: means over folds
  fold       with --per-fold, which gives each fold's own scores and no cc_sem
  chance_cc  with --chance, the mean cc of the shifted behavior
  p          with --chance, the p-value of cc among the shifts
  nmse       with --nmse, mean squared error over the target's variance: the mean over folds")]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// Decoders to compare [default: those of ppf,kf,msf that the recording's streams allow]
    #[arg(long, value_name = "D,...", value_delimiter = ',', value_parser = parse::decoder())]
    decoder: Vec<Decoder>,
    /// Fit each decoder once to this recording, and score it on the others; channels and targets
    /// are matched by name
    #[arg(long, value_name = "REC")]
    train: Option<PathBuf>,
    /// Give a row a fold instead of the means
    #[arg(long)]
    per_fold: bool,
    /// Add the normalised mean squared error as the last column
    #[arg(long)]
    nmse: bool,
    /// Let adaptive-msf learn from the behavior of each test step once it is decoded; its rows are
    /// then labelled
    #[arg(long)]
    adapt: bool,
    /// Add the score of N circular time shifts of the behavior, and a p-value
    #[arg(long, value_name = "N", default_value = "0", value_parser = parse::count(0..=1_000_000))]
    chance: usize,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::crossval::run(&self.batch.batch(), &given.settings()?, context)
    }
}
