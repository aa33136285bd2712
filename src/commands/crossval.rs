//! `crossval`: cross-validated scores of several decoders on several recordings.

use anyhow::Result;
use decode::Decoder;
use experiments::{Crossval, CrossvalSettings};
use recording::{Electrodes, Grid, Recording};

use crate::context::Context;
use crate::driver::Batch;
use crate::flags::{ModelFlags, ProtocolFlags, parse};

/// Score decoders by cross-validation
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a recording, decoder and target:
  recording  the file's name without its extension
  decoder    the decoder
  target     the column of the behavior
  cc         correlation of decoded with true behavior: the mean over folds
  cc_sem     standard error of that mean
  r2, rmse   coefficient of determination and root mean squared error: means over folds
  fold       with --per-fold, which gives each fold's own scores and no cc_sem
  chance_cc  with --chance, the mean cc of the shifted behavior
  p          with --chance, the p-value of cc among the shifts")]
pub struct Args {
    #[command(flatten)]
    batch: Batch,
    /// Decoders to compare [default: those of ppf,kf,msf that the recording's streams allow]
    #[arg(long, value_name = "D,...", value_delimiter = ',', value_parser = parse::decoder())]
    decoder: Vec<Decoder>,
    /// Give a row a fold instead of the means
    #[arg(long)]
    per_fold: bool,
    /// Add the score of N circular time shifts of the behavior, and a p-value
    #[arg(long, value_name = "N", default_value = "0", value_parser = parse::count(0..=1_000_000))]
    chance: usize,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
}

impl Args {
    pub fn run(&self, context: &Context) -> Result<()> {
        let (protocol, feedback) = (self.protocol.protocol(), &context.feedback);
        self.batch.run(context, |recording, runner| {
            let mut previous: Option<Grid> = None;
            for decoder in self.decoders(recording) {
                let settings = self.model.settings(decoder)?;
                let step = self.model.step(recording, &settings);
                let reusable = previous.take().filter(|grid| grid.timeline.step == step);
                let grid = reusable.map_or_else(|| self.model.grid(recording, &settings, feedback), Ok)?;
                let crossval = CrossvalSettings { per_fold: self.per_fold, chance: self.chance, seed: context.seed };
                runner.record(&grid, &settings);
                runner.run(&Crossval::new(&grid, &settings, &protocol, crossval, feedback)?)?;
                previous = Some(grid);
            }
            Ok(())
        })
    }

    /// `msf` stays when one scale is merely deselected, so that any row of a sweep can be had again. It is also the
    /// one to say what is missing when there is nothing to decode from.
    fn decoders(&self, recording: &Recording) -> Vec<Decoder> {
        if !self.decoder.is_empty() {
            return parse::distinct(&self.decoder);
        }
        let has_spikes = recording.units().is_some_and(|units| !units.is_empty());
        let has_fields = recording.fields.as_ref().is_some_and(|fields| !fields.channels.is_empty());
        let ppf = has_spikes && self.model.selection.spike_channels != Electrodes::none();
        let kf = has_fields && self.model.selection.field_channels != Electrodes::none();
        let msf = (has_spikes && has_fields) || !(ppf || kf);
        let allowed = [(Decoder::Ppf, ppf), (Decoder::Kf, kf), (Decoder::Msf, msf)];
        allowed.into_iter().filter_map(|(decoder, allowed)| allowed.then_some(decoder)).collect()
    }
}
