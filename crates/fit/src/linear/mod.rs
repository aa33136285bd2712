//! Fitting the linear decoders: `hybrid-kf`, `fit-kf` and `wiener`.

mod history;
mod hybrid;
mod intention;
mod lags;
mod wiener;

use decode::{Binned, Body, Decoder, Inputs};
use recording::{ChannelSet, Feedback, Grid, Result};

use self::history::HistoryCache;
use crate::{Settings, Steps};

/// What shares a lag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LagBy {
    /// All units, and all features of a band.
    Type,
    /// Nothing: each unit and feature has its own.
    Channel,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gain {
    Steady,
    /// From the training covariance of the state, by the Riccati recursion.
    Varying,
}

/// Durations are seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinearSettings {
    pub max_lag: f64,
    pub lag_by: LagBy,
    pub gain: Gain,
    /// The distance from its target within which the subject is taken to hold.
    pub target_radius: f64,
    pub history: f64,
    /// `None`: chosen on inner folds.
    pub ridge: Option<f64>,
}

impl Default for LinearSettings {
    fn default() -> Self {
        Self {
            max_lag: 0.25,
            lag_by: LagBy::Type,
            gain: Gain::Steady,
            target_radius: 0.0,
            history: 0.5,
            ridge: None,
        }
    }
}

/// The inputs of a whole grid, and what the fits to parts of it have in common.
pub(crate) struct LinearFitter<'a> {
    grid: &'a Grid,
    settings: &'a Settings,
    inputs: Inputs,
    binned: Binned,
    /// The type of each input: `None` for a unit, or else the feature's band.
    types: Vec<Option<&'a str>>,
    cache: HistoryCache,
}

impl<'a> LinearFitter<'a> {
    pub fn new(grid: &'a Grid, settings: &'a Settings, channels: &ChannelSet) -> Result<Self> {
        let inputs = Inputs::new(grid, channels);
        let binned = inputs.bin(grid, grid.all_steps())?;
        let band = |&feature: &usize| {
            Some(
                grid.fields
                    .channels
                    .bands
                    .as_ref()
                    .map_or("", |bands| &bands[feature]),
            )
        };
        let types = channels
            .units
            .iter()
            .map(|_| None)
            .chain(channels.features.iter().map(band))
            .collect();
        let history = grid.timeline.steps_for(settings.linear.history).max(1);
        Ok(Self {
            grid,
            settings,
            inputs,
            types,
            cache: HistoryCache::new(binned.values.dim(), history),
            binned,
        })
    }

    pub fn fit(&self, training: &Steps, feedback: &Feedback) -> Result<Body> {
        Ok(match self.settings.decoder {
            Decoder::Wiener => Body::Wiener(self.wiener(training, feedback)?),
            Decoder::FitKf => Body::Hybrid(self.intention_trained(training, feedback)?),
            _ => Body::Hybrid(self.hybrid(training, feedback)?),
        })
    }
}
