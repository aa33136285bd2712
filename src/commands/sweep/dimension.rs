//! `sweep dimension`: the modes of latent models of many dimensions, after Abbaspourazad et al.
//! 2021.

use std::ops::RangeInclusive;

use anyhow::Result;
use batch::usage;
use commands::Context;
use decode::Decoder;
use experiments::{DimensionSettings, DimensionSweep, Perturbation, Signals};
use fit::MAX_DIMENSION;

use crate::flags::BatchFlags;
use crate::flags::{ModelFlags, ProtocolFlags, describe, parse};

/// Learn latent models of many dimensions by EM, and list their modes (Abbaspourazad et al. 2021)
#[derive(clap::Args)]
#[command(mut_arg("folds", |folds| folds.default_value("5")))]
#[command(
    after_help = "`summarize` and `plot` find the principal modes in the table, and suggest a dimension.

Columns, one row a fit and mode:
  recording        the file's name without its extension
  signals          what the model is learned from: spikes, fields, both or behavior
  bands            a band of the fields, several joined by +, or all
  control          none, shuffled, or what is perturbed: decay or frequency
  perturbed        the value that the perturbed mode is held at
  repeat           the draw of electrodes, from 1
  dimension, fold  the number of latent states; the held-out fold, from 0
  mode             from 1, the slowest; a conjugate pair is one mode
  decay, frequency in s and Hz
  real, imaginary  the eigenvalue
  mode_cc          held-out correlation of behavior with this mode's part of the estimate: mean over targets
  cc               the same for the whole estimate
  spike_pp         held-out one-step-ahead prediction of spikes, 2*AUC - 1: mean over units
  field_cc         held-out one-step-ahead correlation of the fields: mean over features
  step             the length of a step, which eigenvalues depend on
  spike_channels   the electrodes used, as `crossval --spike-channels` takes them
  field_channels   the same for --field-channels"
)]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// Numbers of latent states, as 2,4,10-15 [default: 1-25; 15 with a perturbation]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = dimensions)]
    dimensions: Vec<RangeInclusive<usize>>,
    /// What models are learned from [default: each that is possible]
    #[arg(long, value_name = "SIGNALS,...", value_delimiter = ',')]
    #[arg(value_parser = parse::choice(Signals::ALL.map(|signals| (signals.name(), signals))))]
    signals: Option<Vec<Signals>>,
    /// The bands to use together: each, pairs, all, or names joined by +, as theta+alpha [default:
    /// all]
    #[arg(long, value_name = "BANDS,...", value_delimiter = ',')]
    combinations: Vec<String>,
    /// Use the spikes of this many random electrodes
    #[arg(long, value_name = "N", value_parser = parse::count(1..=1_000_000))]
    draw_spikes: Option<usize>,
    /// Use the fields of this many random electrodes, other than those of --draw-spikes
    #[arg(long, value_name = "N", value_parser = parse::count(1..=1_000_000))]
    draw_fields: Option<usize>,
    /// Random draws of electrodes, if there is --draw-spikes or --draw-fields
    #[arg(long, value_name = "N", default_value = "20", value_parser = parse::count(1..=10_000))]
    repeats: usize,
    /// Also fit the activity with its samples in random order
    #[arg(long)]
    shuffled: bool,
    /// Also find the modes of the behavior itself
    #[arg(long)]
    behavior_modes: bool,
    /// Also hold one mode at each of these decays, and learn all but A again
    #[arg(long, value_name = "DURATION,...", value_delimiter = ',', value_parser = parse::positive_duration)]
    perturb_decay: Vec<f64>,
    /// The same with these frequencies
    #[arg(long, value_name = "HZ,...", value_delimiter = ',', value_parser = frequency)]
    perturb_frequency: Vec<f64>,
    /// Perturb the complex mode nearest to this frequency [default: the one that predicts training
    /// behavior best]
    #[arg(long, value_name = "HZ", value_parser = frequency)]
    perturb_near: Option<f64>,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
}

fn dimensions(text: &str) -> Result<RangeInclusive<usize>, String> {
    let (low, high) = text.split_once('-').unwrap_or((text, text));
    match (low.trim().parse(), high.trim().parse()) {
        (Ok(low), Ok(high)) if 1 <= low && low <= high && high <= MAX_DIMENSION => Ok(low..=high),
        _ => Err(format!(
            "write numbers or rising ranges from 1 to {MAX_DIMENSION}, such as 2,4,10-15"
        )),
    }
}

fn frequency(text: &str) -> Result<f64, String> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|hz: &f64| hz.is_finite() && *hz > 0.0);
    number.ok_or_else(|| "write a frequency above 0, in Hz".to_owned())
}

impl Args {
    fn sweep(&self, dimension: Option<usize>, seed: u64) -> Result<DimensionSettings> {
        let decays = self
            .perturb_decay
            .iter()
            .map(|&decay| Perturbation::Decay(decay));
        let perturbations: Vec<_> = decays
            .chain(
                self.perturb_frequency
                    .iter()
                    .map(|&hz| Perturbation::Frequency(hz)),
            )
            .collect();
        let mut dimensions: Vec<usize> = self.dimensions.iter().cloned().flatten().collect();
        if dimensions.is_empty() {
            let usual = if perturbations.is_empty() { 1..=25 } else { 15..=15 };
            dimensions.extend(dimension.map_or(usual, |dimension| dimension..=dimension));
        }
        if self.perturb_near.is_some() && perturbations.is_empty() {
            return Err(usage(
                "--perturb-near only chooses the mode",
                "add --perturb-decay or --perturb-frequency",
            ));
        }
        Ok(DimensionSettings {
            dimensions: parse::distinct(&dimensions),
            signals: self.signals.as_deref().map(parse::distinct),
            combinations: self.combinations.clone(),
            draw_spikes: self.draw_spikes,
            draw_fields: self.draw_fields,
            repeats: self
                .draw_spikes
                .or(self.draw_fields)
                .map_or(1, |_| self.repeats),
            shuffled: self.shuffled,
            behavior: self.behavior_modes,
            perturbations: parse::distinct(&perturbations),
            near: self.perturb_near,
            seed,
        })
    }

    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let settings = self.model.settings(Decoder::Em)?;
        let protocol = self.protocol.protocol();
        let sweep = self.sweep(settings.em.dimension, context.seed)?;
        self.batch.batch().run(context, |recording, runner| {
            let grid = self.model.grid(recording, &settings, &context.feedback)?;
            let mut described = describe(&grid, &settings);
            described["dimension"] = sweep.dimensions.clone().into();
            runner.record(described);
            runner.run(&DimensionSweep::new(&grid, &settings, &protocol, &sweep)?)
        })
    }
}
