//! The parameter filters of all channels of one scale (Hsieh et al. 2019, eqs. 18 to 21 and 24 to
//! 27).
//!
//! Channels are the innermost axis, so they fill the vector lanes. An observation's information has
//! rank one, so the inverses of eqs. 20 and 26 come to one division a channel.

use ndarray::{Array1, Array2, ArrayView2};
use numerics::vector::{add_scaled, dot, multiply};

use super::calibration::Rates;

pub(super) struct Bank {
    channels: usize,
    /// [1 + state][channel]: the value at the filter's initial mean, then the slopes.
    pub weights: Vec<f64>,
    /// [regressor][1 + state]: see `Adaptation::basis`.
    basis: Vec<f64>,
    /// Of the parameters of the regressors, as [lower triangle][channel].
    covariance: Vec<f64>,
    rates: Vec<f64>,
    regressors: Vec<f64>,
    /// Q·x̃, as [regressor][channel].
    gain: Vec<f64>,
    scaled: Vec<f64>,
    /// x̃'φ
    pub predicted: Vec<f64>,
    /// x̃'Q·x̃
    pub spread: Vec<f64>,
    /// The negative second derivative of the log-likelihood in x̃'φ: λΔ, or 1/Z.
    pub information: Vec<f64>,
    /// Its first derivative: N − λΔ, or (y − x̃'ψ)/Z.
    pub score: Vec<f64>,
}

#[inline(always)]
fn triangle(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

impl Bank {
    /// `slopes` are [channel, state].
    pub fn new(
        levels: Array1<f64>,
        slopes: ArrayView2<f64>,
        basis: &Array2<f64>,
        rates: &Rates,
    ) -> Self {
        let channels = levels.len();
        let k = basis.nrows();
        let mut covariance = vec![0.0; triangle(k, 0) * channels];
        for i in 0..k {
            let diagonal = &mut covariance[triangle(i, i) * channels..][..channels];
            diagonal
                .iter_mut()
                .zip(&rates.variance)
                .for_each(|(value, variance)| *value = *variance);
        }
        let zeros = vec![0.0; channels];
        Self {
            channels,
            weights: levels.iter().chain(slopes.t()).copied().collect(),
            basis: basis.iter().copied().collect(),
            covariance,
            rates: rates.rate.to_vec(),
            regressors: vec![0.0; k],
            gain: vec![0.0; k * channels],
            scaled: zeros.clone(),
            predicted: zeros.clone(),
            spread: zeros.clone(),
            information: zeros.clone(),
            score: zeros,
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.weights[row * self.channels..][..self.channels]
    }

    /// The values at x = 0, and the slopes as [channel, state].
    pub fn tuning(&self, origin: &Array1<f64>) -> (Array1<f64>, Array2<f64>) {
        let slopes = Array2::from_shape_fn((self.channels, origin.len()), |(c, state)| {
            self.row(1 + state)[c]
        });
        (Array1::from(self.row(0).to_vec()) - slopes.dot(origin), slopes)
    }

    /// Eqs. 18 and 19, or 24 and 25; then `predicted` and `spread` at the state [1, x − initial
    /// mean].
    #[inline(always)]
    pub fn predict(&mut self, state: &[f64]) {
        let c = self.channels;
        let k = self.regressors.len();
        for i in 0..k {
            self.regressors[i] = dot(&self.basis[i * state.len()..], state);
            add_scaled(&mut self.covariance[triangle(i, i) * c..][..c], 1.0, &self.rates);
        }
        self.predicted.copy_from_slice(&self.weights[..c]);
        for j in 1..state.len() {
            add_scaled(&mut self.predicted, state[j], &self.weights[j * c..]);
        }
        self.spread.fill(0.0);
        for i in 0..k {
            let gain = &mut self.gain[i * c..][..c];
            gain.copy_from_slice(&self.covariance[triangle(i, 0) * c..][..c]);
            for j in 1..k {
                add_scaled(gain, self.regressors[j], &self.covariance[triangle(i, j) * c..]);
            }
            add_scaled(&mut self.spread, self.regressors[i], gain);
        }
    }

    /// Eqs. 20 and 21, or 26 and 27. With d = 1/(1 + information·spread):
    /// Q −= d·information·Qx̃·(Qx̃)' and φ += d·score·Qx̃.
    #[inline(always)]
    pub fn update(&mut self) {
        let c = self.channels;
        let k = self.regressors.len();
        for ((information, score), spread) in self
            .information
            .iter_mut()
            .zip(&mut self.score)
            .zip(&self.spread)
        {
            let d = 1.0 / (1.0 + *information * spread);
            *information *= d;
            *score *= d;
        }
        let width = self.basis.len() / k;
        for i in 0..k {
            multiply(&mut self.scaled, &self.gain[i * c..], &self.information);
            for j in 0..=i {
                let covariance = self.covariance[triangle(i, j) * c..].iter_mut();
                covariance
                    .zip(&self.scaled)
                    .zip(&self.gain[j * c..])
                    .for_each(|((value, a), b)| *value -= a * b);
            }
            multiply(&mut self.scaled, &self.gain[i * c..], &self.score);
            for (j, &share) in self.basis[i * width..][..width].iter().enumerate() {
                if share != 0.0 {
                    add_scaled(&mut self.weights[j * c..], share, &self.scaled);
                }
            }
        }
    }
}
