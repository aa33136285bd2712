//! Spikes and field features that are tuned to the intended velocity (Hsieh et al. 2019, section
//! 2.4.2).

use std::f64::consts::TAU;

use decode::{FieldTuning, SpikeTuning};
use ndarray::{Array1, Array2};
use numerics::random::{self, Random};
use numerics::simd::Isa;
use numerics::vector::{add_scaled, exp_in_place};
use rand::Rng;
use rand_distr::Exp1;
use recording::Channels;

use super::setup::{Point, STEP};
use crate::reach::{BANDS, uniform};

/// No unit fires faster than this many Hz, however far a poor decoder takes the cursor.
const HIGHEST_RATE: f64 = 1000.0;

#[derive(Clone)]
pub(super) struct Tuning {
    pub spikes: SpikeTuning,
    pub fields: FieldTuning,
}

impl Tuning {
    /// Draws from the paper's ranges. A unit has its maximum rate at `peak_speed` in its preferred
    /// direction.
    pub fn random(units: usize, electrodes: usize, peak_speed: f64, rng: &mut Random) -> Self {
        let beta = uniform(rng, units, 3.3, 5.0).mapv(f64::ln);
        let depth = (uniform(rng, units, 29.0, 57.0).mapv(f64::ln) - &beta) / peak_speed;
        let spikes = SpikeTuning {
            names: unit_channels(units).names,
            beta,
            alpha: in_any_direction(&depth, rng),
        };
        let names = field_channels(electrodes).names;
        let [bias, depth, noise] = [(-1.0, 1.0), (5.0, 7.0), (270.9, 331.1)]
            .map(|(low, high)| uniform(rng, names.len(), low, high));
        let loading = in_any_direction(&depth, rng);
        let noise = Array2::from_diag(&noise);
        Self { spikes, fields: FieldTuning { names, bias, loading, noise } }
    }

    /// The channel, name and value of each parameter of the first so many units and features.
    pub fn parameters(&self, channels: usize) -> impl Iterator<Item = (&str, &'static str, f64)> {
        let SpikeTuning { beta, alpha, .. } = &self.spikes;
        let FieldTuning { bias, loading, noise, .. } = &self.fields;
        let units = self
            .spikes
            .names
            .iter()
            .enumerate()
            .take(channels)
            .flat_map(|(i, unit)| {
                [("beta", beta[i]), ("alpha_x", alpha[[i, 0]]), ("alpha_y", alpha[[i, 1]])]
                    .map(|(name, value)| (unit.as_str(), name, value))
            });
        units.chain(
            self.fields
                .names
                .iter()
                .enumerate()
                .take(channels)
                .flat_map(|(i, feature)| {
                    [
                        ("bias", bias[i]),
                        ("c_x", loading[[i, 0]]),
                        ("c_y", loading[[i, 1]]),
                        ("z", noise[[i, i]]),
                    ]
                    .map(|(name, value)| (feature.as_str(), name, value))
                }),
        )
    }

    /// The mean over features of sd(ψ'x)/√Z, for velocities of this covariance.
    pub fn field_snr(&self, covariance: &Array2<f64>) -> f64 {
        let features = self
            .fields
            .loading
            .rows()
            .into_iter()
            .zip(self.fields.noise.diag());
        let sum: f64 = features
            .map(|(row, noise)| (row.dot(&covariance.dot(&row)).max(0.0) / noise).sqrt())
            .sum();
        sum / self.fields.names.len() as f64
    }
}

pub(super) fn unit_channels(units: usize) -> Channels {
    Channels::of_electrodes((0..units as i64).collect::<Vec<_>>())
}

pub(super) fn field_channels(electrodes: usize) -> Channels {
    Channels::of_bands(&Vec::from_iter(0..electrodes as i64), &BANDS)
}

fn in_any_direction(lengths: &Array1<f64>, rng: &mut Random) -> Array2<f64> {
    let angles = uniform(rng, lengths.len(), 0.0, TAU);
    Array2::from_shape_fn((lengths.len(), 2), |(i, axis)| {
        lengths[i] * [angles[i].cos(), angles[i].sin()][axis]
    })
}

/// Intercepts, and the slopes on each axis.
struct Affine(Vec<f64>, [Vec<f64>; 2]);

impl Affine {
    fn new(intercepts: &Array1<f64>, slopes: &Array2<f64>) -> Self {
        Self(intercepts.to_vec(), [0, 1].map(|axis| slopes.column(axis).to_vec()))
    }

    #[inline(always)]
    fn at(&self, velocity: Point, out: &mut [f64]) {
        out.copy_from_slice(&self.0);
        add_scaled(out, velocity[0], &self.1[0]);
        add_scaled(out, velocity[1], &self.1[1]);
    }
}

/// The source of the activity, and its latest counts and field sample.
pub(super) struct Population {
    pub counts: Vec<f64>,
    pub fields: Vec<f64>,
    /// The last so many units are silent.
    pub lost: usize,
    log_counts: Affine,
    means: Affine,
    noise_sd: Vec<f64>,
    expected: Vec<f64>,
    /// The expected count that each unit has yet to gather before its next spike.
    waits: Vec<f64>,
    rng: Random,
}

impl Population {
    pub fn new(Tuning { spikes, fields }: &Tuning, mut rng: Random) -> Self {
        let units = spikes.names.len();
        Self {
            counts: vec![0.0; units],
            fields: vec![0.0; fields.names.len()],
            lost: 0,
            log_counts: Affine::new(&(&spikes.beta + STEP.ln()), &spikes.alpha),
            means: Affine::new(&fields.bias, &fields.loading),
            noise_sd: fields
                .noise
                .diag()
                .iter()
                .map(|variance| variance.sqrt())
                .collect(),
            expected: vec![0.0; units],
            waits: (0..units).map(|_| rng.sample(Exp1)).collect(),
            rng,
        }
    }

    /// Poisson counts by time rescaling, which takes one random number a spike rather than one a
    /// unit and step.
    pub fn fire(&mut self, velocity: Point) {
        Isa::current().vectorise(
            #[inline(always)]
            || {
                self.log_counts.at(velocity, &mut self.expected);
                exp_in_place(&mut self.expected);
                for (wait, expected) in self.waits.iter_mut().zip(&self.expected) {
                    *wait -= expected.min(HIGHEST_RATE * STEP);
                }
            },
        );
        self.counts.fill(0.0);
        let alive = self.counts.len() - self.lost;
        for (wait, count) in self.waits.iter_mut().zip(&mut self.counts[..alive]) {
            while *wait < 0.0 {
                *count += 1.0;
                *wait += self.rng.sample::<f64, _>(Exp1);
            }
        }
    }

    pub fn sample_fields(&mut self, velocity: Point) {
        self.means.at(velocity, &mut self.fields);
        for (value, sd) in self.fields.iter_mut().zip(&self.noise_sd) {
            *value += sd * random::normal(&mut self.rng);
        }
    }
}
