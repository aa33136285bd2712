//! The nonlinear stage of `auto`: a kernel regression by random Fourier features (Rahimi and Recht
//! 2007).

use std::ops::Range;

use ndarray::{Array1, Array2, s};
use numerics::linalg;
use numerics::simd::Isa;
use recording::Result;
use serde::{Deserialize, Serialize};

use super::frames::{apply, check_rates, history};
use crate::json::{check_shape, matrix, vector};

/// Frames whose waves are held at once.
const CHUNK: usize = 1024;

/// With u the history of the state, adds weights·cos(2π·(frequencies·u + phases)) to the state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Correction {
    /// Of the smoothers that make the history.
    pub rates: Vec<f64>,
    /// [wave, level·dimension + component].
    #[serde(with = "matrix")]
    pub frequencies: Array2<f64>,
    /// In turns, one per wave.
    #[serde(with = "vector")]
    pub phases: Array1<f64>,
    /// [component, wave].
    #[serde(with = "matrix")]
    pub weights: Array2<f64>,
}

impl Correction {
    /// [frame, wave], from the history of the state.
    pub fn waves(&self, history: &Array2<f64>) -> Array2<f64> {
        let mut waves = apply(history, &self.frequencies) + &self.phases;
        let values = linalg::values_mut(&mut waves);
        Isa::current().vectorise(
            #[inline(always)]
            || {
                for value in values.iter_mut() {
                    *value = cosine_of_turns(*value);
                }
            },
        );
        waves
    }

    pub(super) fn correct(&self, state: &mut Array2<f64>, runs: &[Range<usize>]) {
        let history = history(state, &self.rates, runs);
        for first in (0..state.nrows()).step_by(CHUNK) {
            let rows = s![first..(first + CHUNK).min(state.nrows()), ..];
            let change = apply(&self.waves(&history.slice(rows).to_owned()), &self.weights);
            state.slice_mut(rows).scaled_add(1.0, &change);
        }
    }

    pub(super) fn check(&self, dimension: usize) -> Result<()> {
        let waves = self.phases.len();
        check_rates("corrections.rates", &self.rates)?;
        check_shape("corrections.phases", &self.phases, &[waves])?;
        check_shape(
            "corrections.frequencies",
            &self.frequencies,
            &[waves, self.rates.len() * dimension],
        )?;
        check_shape("corrections.weights", &self.weights, &[dimension, waves])
    }
}

/// cos(2π·turns) to within 4e-6, in a form that vectorises.
#[inline(always)]
fn cosine_of_turns(turns: f64) -> f64 {
    const ROUNDER: f64 = 6_755_399_441_055_744.0; // 1.5·2⁵²: adding it rounds to an integer
    let x = (0.25 - (turns - ((turns + ROUNDER) - ROUNDER)).abs()) * std::f64::consts::TAU;
    let x2 = x * x;
    x * (1.0
        + x2 * (-1.0 / 6.0 + x2 * (1.0 / 120.0 + x2 * (-1.0 / 5040.0 + x2 * (1.0 / 362_880.0)))))
}
