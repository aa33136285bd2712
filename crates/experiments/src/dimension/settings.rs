//! Which latent models a dimension sweep fits, and which of those a grid allows.

use fit::{Init, Settings};
use recording::{Grid, Result, fail};

use crate::Signals;

/// Which latent models a dimension sweep fits.
#[derive(Clone, Debug)]
pub struct DimensionSettings {
    /// The numbers of latent states.
    pub dimensions: Vec<usize>,
    /// `None`: each that is possible.
    pub signals: Option<Vec<Signals>>,
    /// Combinations of bands, as `sweep bands` takes them. Empty: all features.
    pub combinations: Vec<String>,
    /// How many electrodes each repeat draws. `None`: it takes all.
    pub draw_spikes: Option<usize>,
    /// The same for the fields.
    pub draw_fields: Option<usize>,
    /// The draws of electrodes.
    pub repeats: usize,
    /// Also fit the activity in shuffled order.
    pub shuffled: bool,
    /// Also fit the behavior, as if it were field features.
    pub behavior: bool,
    /// Each is applied to every model that is learned freely from the activity.
    pub perturbations: Vec<Perturbation>,
    /// The perturbed mode is the complex one nearest to this frequency. `None`: the best predictor
    /// of behavior.
    pub near: Option<f64>,
    /// Seeds the draws of electrodes.
    pub seed: u64,
}

/// A value that one mode is held at, while all but A is learned again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Perturbation {
    /// Seconds.
    Decay(f64),
    /// Hz.
    Frequency(f64),
}

impl DimensionSettings {
    pub(super) fn check(&self, grid: &Grid, decoder: &Settings) -> Result<()> {
        if matches!(decoder.em.init, Init::Model(_)) {
            fail!(
                Setting,
                "one model cannot start fits of other dimensions and signals";
                "use --init subspace or random"
            );
        }
        if grid.targets.is_empty() && (self.behavior || !self.perturbations.is_empty()) {
            fail!(
                Missing,
                "the recording has no behavior";
                "leave out --behavior-modes, --perturb-decay and --perturb-frequency"
            );
        }
        let limit = 0.5 / grid.timeline.step;
        for perturbation in &self.perturbations {
            if let Perturbation::Frequency(frequency) = *perturbation
                && frequency >= limit
            {
                fail!(
                    Setting,
                    "steps of {} s cannot hold a mode of {frequency} Hz", grid.timeline.step;
                    "keep --perturb-frequency below {limit} Hz"
                );
            }
        }
        Ok(())
    }
}
