//! `sweep dimension`: the modes of latent models of many dimensions, after Abbaspourazad et al.
//! 2021.

use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::Result;
use batch::usage;
use decode::Decoder;
use experiments::{DimensionSettings, DimensionSweep, Perturbation, Signals};
use fit::MAX_DIMENSION;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Map;

use crate::context::Context;
use crate::drift::protocol_for;
use crate::driver::Batch;
use crate::modeller::{Modeller, resolved};
use crate::settings::{Modelling, Protocol, Written, distinct, plain};

/// The folds of this sweep by default: fewer than elsewhere, as each takes a run of EM.
const FOLDS: usize = 5;

/// A number of latent states, or a rising range of them, as `10-15`.
#[derive(Clone, Debug)]
pub struct Dimensions(RangeInclusive<usize>);

impl FromStr for Dimensions {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (low, high) = text.split_once('-').unwrap_or((text, text));
        match (low.trim().parse(), high.trim().parse()) {
            (Ok(low), Ok(high)) if 1 <= low && low <= high && high <= MAX_DIMENSION => {
                Ok(Self(low..=high))
            }
            _ => Err(format!(
                "write numbers or rising ranges from 1 to {MAX_DIMENSION}, such as 2,4,10-15"
            )),
        }
    }
}

/// The settings of `sweep dimension`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// Numbers of latent states; by default `dimension`, or else 1 to 25, or 15 with a
    /// perturbation.
    pub dimensions: Vec<Written<Dimensions>>,
    /// What models are learned from; by default each that is possible.
    #[serde(with = "plain")]
    pub signals: Option<Vec<Signals>>,
    /// The bands to use together: `each`, `pairs`, `all`, or names joined by `+`.
    pub combinations: Vec<String>,
    /// Use the spikes of this many random electrodes.
    pub draw_spikes: Option<usize>,
    /// Use the fields of this many other random electrodes.
    pub draw_fields: Option<usize>,
    /// Random draws of electrodes, if any are drawn.
    pub repeats: usize,
    /// Whether to also fit the activity with its samples in random order.
    pub shuffled: bool,
    /// Whether to also find the modes of the behavior itself.
    pub behavior_modes: bool,
    /// Also hold one mode at each of these decays in seconds, and learn all but A again.
    pub perturb_decay: Vec<f64>,
    /// The same with these frequencies in Hz.
    pub perturb_frequency: Vec<f64>,
    /// Perturb the complex mode nearest to this frequency, not the one that predicts behavior best.
    pub perturb_near: Option<f64>,
    /// The data to use, and the settings of decoders.
    #[serde(flatten)]
    pub modelling: Modelling,
    /// The folds, of which there are 5 by default.
    #[serde(flatten, deserialize_with = "with_own_folds")]
    pub protocol: Protocol,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            dimensions: Vec::new(),
            signals: None,
            combinations: Vec::new(),
            draw_spikes: None,
            draw_fields: None,
            repeats: 20,
            shuffled: false,
            behavior_modes: false,
            perturb_decay: Vec::new(),
            perturb_frequency: Vec::new(),
            perturb_near: None,
            modelling: Modelling::default(),
            protocol: Protocol { folds: FOLDS, ..Protocol::default() },
        }
    }
}

fn with_own_folds<'a, D: Deserializer<'a>>(deserializer: D) -> Result<Protocol, D::Error> {
    let mut given = Map::deserialize(deserializer)?;
    given.entry("folds").or_insert(FOLDS.into());
    serde_json::from_value(given.into()).map_err(serde::de::Error::custom)
}

impl Settings {
    fn sweep(&self, dimension: Option<usize>, context: &Context) -> Result<DimensionSettings> {
        let decays = self.perturb_decay.iter().copied().map(Perturbation::Decay);
        let frequencies = self
            .perturb_frequency
            .iter()
            .copied()
            .map(Perturbation::Frequency);
        let perturbations: Vec<_> = decays.chain(frequencies).collect();
        if self.perturb_near.is_some() && perturbations.is_empty() {
            return Err(usage(
                "--perturb-near only chooses the mode",
                "add --perturb-decay or --perturb-frequency",
            ));
        }
        let mut dimensions: Vec<usize> = self
            .dimensions
            .iter()
            .flat_map(|range| range.0.clone())
            .collect();
        if dimensions.is_empty() {
            let usual = if perturbations.is_empty() { 1..=25 } else { 15..=15 };
            dimensions.extend(dimension.map_or(usual, |dimension| dimension..=dimension));
        } else {
            context.no_effect_if_chosen(&["dimension"], "beside --dimensions");
        }
        let draws = self.draw_spikes.or(self.draw_fields).is_some();
        if !draws {
            context.no_effect_if_chosen(&["repeats"], "without --draw-spikes or --draw-fields");
        }
        Ok(DimensionSettings {
            dimensions: distinct(&dimensions),
            signals: self.signals.as_deref().map(distinct),
            combinations: self.combinations.clone(),
            draw_spikes: self.draw_spikes,
            draw_fields: self.draw_fields,
            repeats: if draws { self.repeats } else { 1 },
            shuffled: self.shuffled,
            behavior: self.behavior_modes,
            perturbations: distinct(&perturbations),
            near: self.perturb_near,
            seed: context.seed,
        })
    }
}

/// Runs the sweep on each recording.
pub fn run(batch: &Batch, settings: &Settings, context: &Context) -> Result<()> {
    context.begin("sweep dimension", settings)?;
    let modeller = Modeller::new(&settings.modelling, &[Decoder::Em], context)?;
    let fitting = modeller.settings(Decoder::Em)?;
    context.no_effect_if_chosen(&["pooled"], "on sweep dimension, whose rows are folds");
    let selection = &settings.modelling.selection;
    let sweep = settings.sweep(fitting.em.dimension, context)?;
    batch.run(context, |recording, runner| {
        let grid = modeller.grid(recording, &fitting)?;
        let mut resolved = resolved(&grid, &fitting);
        resolved["dimension"] = sweep.dimensions.clone().into();
        runner.record(resolved);
        let protocol =
            protocol_for(&settings.protocol, recording, selection, runner, &context.feedback)?;
        runner.run(&DimensionSweep::new(&grid, &fitting, &protocol, &sweep)?)
    })
}
