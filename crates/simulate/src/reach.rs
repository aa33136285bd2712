//! A reaching session whose spikes and field features follow the multiscale encoding model exactly
//! (Hsieh et al. 2019, eqs. 2 to 6). Only the movement departs from it: reaches are smoother than a
//! random walk.

use decode::{
    Body, Decoder, Dynamics, FieldTuning, Filter, Initial, Model, Multiscale, SpikeTuning, Update,
};
use ndarray::{Array1, Array2, Axis, s};
use numerics::linalg::symmetrise;
use numerics::random::{self, Random};
use rand::Rng;
use recording::{Channels, Clock, EDGE, Recording, Result, Spikes, Stream, fail};

use crate::movement::Movement;

pub(crate) const BANDS: [&str; 7] =
    ["theta", "alpha", "beta1", "beta2", "gamma1", "gamma2", "gamma3"];
/// Steps a second.
pub(crate) const RATE: f64 = 100.0;
pub(crate) const STEP: f64 = 1.0 / RATE;
pub(crate) const STEPS_PER_FIELD: usize = 5;
/// Sources of field noise that all electrodes share.
const SHARED_SOURCES: usize = 12;

const MAX_ELECTRODES: usize = 512;
const MAX_JOINTS: usize = 100;
pub(crate) const MAX_SIMULATED_VALUES: usize = 200_000_000;

/// The size of a simulated reaching session.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReachSettings {
    /// Each has one unit and seven field features.
    pub electrodes: usize,
    /// The session's length, at least 1 s.
    pub seconds: f64,
    /// The joints of the arm, whose angles are the behavior.
    pub joints: usize,
    /// Decides the movement, the tuning and the noise.
    pub seed: u64,
}

impl Default for ReachSettings {
    fn default() -> Self {
        Self { electrodes: 40, seconds: 300.0, joints: 7, seed: 0 }
    }
}

/// A simulated reaching session, with what made it.
pub struct Reach {
    /// Spikes, field features, joint angles and trials.
    pub recording: Recording,
    /// One filter of all joints: the tuning that made the data, and the random walk that fits the
    /// movement best.
    pub truth: Model,
}

/// Simulates joint angles in degrees every 10 ms, spike times, field features every 50 ms, and
/// trials.
pub fn reach(settings: &ReachSettings) -> Result<Reach> {
    let steps = settings.steps()?;
    let joints = settings.joints;
    let rng = |part| random::stream(settings.seed, &[part]);
    let movement = Movement::new(steps, STEP, joints, &mut rng(0));
    let arm = Arm {
        rest: uniform(&mut rng(1), joints, -40.0, 90.0),
        range: uniform(&mut rng(2), joints, 8.0, 25.0),
    };
    let angles = stored(&movement.postures * &arm.range + &arm.rest);
    let electrodes: Vec<i64> = (0..settings.electrodes as i64).collect();
    let (spike_tuning, spikes) =
        spikes(&arm, &angles, Channels::of_electrodes(electrodes.clone()), &mut rng(3));
    let (field_tuning, fields) =
        fields(&arm, &angles, Channels::of_bands(&electrodes, &BANDS), &mut rng(4));

    let states: Vec<String> = (1..=joints).map(|joint| format!("joint{joint}")).collect();
    let (dynamics, initial) = random_walk(&angles);
    let channels = Channels::named(&states);
    let filter = Filter {
        states,
        dynamics,
        initial,
        spikes: Some(spike_tuning),
        fields: Some(field_tuning),
    };
    let body = Body::Multiscale(Multiscale { update: Update::Published, filters: vec![filter] });
    let recording = Recording {
        start: Some(0.0),
        stop: Some(steps as f64 / RATE),
        spikes: Some(spikes),
        fields: Some(fields),
        behavior: Some(Stream {
            values: angles,
            clock: Clock::Regular { rate: RATE, start: STEP },
            channels,
        }),
        trials: Some(movement.trials(RATE, &arm.rest, &arm.range)),
        ..Recording::default()
    };
    Ok(Reach {
        recording,
        truth: Model { decoder: Decoder::Msf, step: STEP, body },
    })
}

impl ReachSettings {
    /// The number of whole steps, if all sizes are within their limits.
    fn steps(&self) -> Result<usize> {
        let Self { electrodes, seconds, joints, .. } = *self;
        for (flag, value, most) in
            [("--electrodes", electrodes, MAX_ELECTRODES), ("--joints", joints, MAX_JOINTS)]
        {
            if !(1..=most).contains(&value) {
                fail!(Setting, "{flag} is {value}"; "give a number from 1 to {most}");
            }
        }
        if !(seconds.is_finite() && seconds >= 1.0) {
            fail!(Setting, "--seconds is {seconds}"; "simulate at least 1 s");
        }
        let values_a_second =
            RATE * (joints as f64 + (electrodes * BANDS.len()) as f64 / STEPS_PER_FIELD as f64);
        let longest = (MAX_SIMULATED_VALUES as f64 / values_a_second).floor();
        if seconds > longest {
            fail!(
                TooLarge,
                "this simulation would pass the limit of {MAX_SIMULATED_VALUES} values";
                "with {electrodes} electrodes and {joints} joints, --seconds can be at most \
                 {longest}"
            );
        }
        Ok(((seconds + EDGE) * RATE) as usize)
    }
}

/// Each joint's resting angle, and the standard deviation of its targets, in degrees.
struct Arm {
    rest: Array1<f64>,
    range: Array1<f64>,
}

impl Arm {
    /// Random slopes, [channel, joint], with which a reach moves a channel by about `depth`, and
    /// the intercepts that give `at_rest` in the resting posture.
    fn tuning(
        &self,
        at_rest: Array1<f64>,
        depth: f64,
        rng: &mut Random,
    ) -> (Array1<f64>, Array2<f64>) {
        let joints = self.rest.len();
        let slopes = random::normal_matrix(rng, at_rest.len(), joints)
            * (depth / (joints as f64).sqrt())
            / &self.range;
        (at_rest - slopes.dot(&self.rest), slopes)
    }
}

/// A unit's count in a step is Poisson with mean exp(β + α·x)·Δ.
fn spikes(
    arm: &Arm,
    angles: &Array2<f64>,
    channels: Channels,
    rng: &mut Random,
) -> (SpikeTuning, Spikes) {
    let (beta, alpha) = arm.tuning(uniform(rng, channels.len(), 4.0, 40.0).mapv(f64::ln), 0.7, rng);
    let mut events: Vec<(f64, u32)> = Vec::new();
    for (step, posture) in angles.rows().into_iter().enumerate() {
        for (log_rate, unit) in (alpha.dot(&posture) + &beta).into_iter().zip(0..) {
            for _ in 0..random::poisson(rng, log_rate.exp() * STEP) {
                // Away from the step's edges, so that counting gives back the count that was drawn.
                events.push(((step as f64 + rng.random_range(0.001..0.999)) * STEP, unit));
            }
        }
    }
    events.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (times, units) = events.into_iter().unzip();
    let tuning = SpikeTuning { names: channels.names.clone(), beta, alpha };
    (tuning, Spikes { times, units, channels })
}

/// y = bias + C·x + noise. The noise is private to each feature (σ) plus shared sources (M): Z =
/// σ²I + M'M.
fn fields(
    arm: &Arm,
    angles: &Array2<f64>,
    channels: Channels,
    rng: &mut Random,
) -> (FieldTuning, Stream) {
    const PRIVATE_SD: f64 = 0.5;
    let features = channels.len();
    let (bias, loading) = arm.tuning(uniform(rng, features, 2.0, 8.0), 0.15, rng);
    let mixing = random::normal_matrix(rng, SHARED_SOURCES, features) * 0.15;
    let sampled = angles.slice(s![STEPS_PER_FIELD - 1..;STEPS_PER_FIELD, ..]);
    let mut values = random::normal_matrix(rng, sampled.nrows(), features) * PRIVATE_SD + &bias;
    values += &random::normal_matrix(rng, sampled.nrows(), SHARED_SOURCES).dot(&mixing);
    values += &sampled.dot(&loading.t());
    let noise =
        symmetrise(&mixing.t().dot(&mixing)) + Array2::<f64>::eye(features) * PRIVATE_SD.powi(2);
    let rate = RATE / STEPS_PER_FIELD as f64;
    let tuning = FieldTuning { names: channels.names.clone(), bias, loading, noise };
    let clock = Clock::Regular { rate, start: rate.recip() };
    (tuning, Stream { values: stored(values), clock, channels })
}

/// W is the mean outer product of the changes, and the initial state has the angles' mean and
/// covariance.
fn random_walk(angles: &Array2<f64>) -> (Dynamics, Initial) {
    let mean_square = |rows: Array2<f64>| symmetrise(&rows.t().dot(&rows)) / rows.nrows() as f64;
    let mean = angles.sum_axis(Axis(0)) / angles.nrows() as f64;
    let joints = angles.ncols();
    let noise = mean_square(&angles.slice(s![1.., ..]) - &angles.slice(s![..-1, ..]));
    let dynamics = Dynamics {
        transition: Array2::eye(joints),
        offset: Array1::zeros(joints),
        noise,
    };
    (dynamics, Initial { covariance: mean_square(angles - &mean), mean })
}

pub(crate) fn uniform(rng: &mut Random, count: usize, low: f64, high: f64) -> Array1<f64> {
    Array1::from_shape_simple_fn(count, || rng.random_range(low..high))
}

/// Rounds to single precision, which halves the file.
pub(crate) fn stored(values: Array2<f64>) -> Array2<f64> {
    values.mapv_into(|value| f64::from(value as f32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_data_follow_the_true_tuning() {
        let settings = ReachSettings { electrodes: 3, seconds: 200.0, joints: 2, seed: 1 };
        let Reach { recording, truth } = reach(&settings).unwrap();
        truth.check().unwrap();
        let Body::Multiscale(Multiscale { filters, .. }) = truth.body else {
            panic!("not a multiscale model")
        };
        let units = filters[0].units().unwrap();
        let features = filters[0].features().unwrap();
        let angles = recording.behavior.unwrap().values;
        let spikes = recording.spikes.unwrap();

        let expected = (angles.dot(&units.alpha.t()) + &units.beta)
            .mapv(f64::exp)
            .sum_axis(Axis(0))
            * STEP;
        for (expected, unit) in expected.into_iter().zip(0..) {
            let count = spikes.units.iter().filter(|&&other| other == unit).count() as f64;
            assert!(
                (count - expected).abs() < 4.0 * expected.sqrt(),
                "{count} spikes, not {expected}"
            );
        }
        let means = angles.slice(s![4..;5, ..]).dot(&features.loading.t()) + &features.bias;
        let residuals = recording.fields.unwrap().values - means;
        let error = residuals.t().dot(&residuals) / 4000.0 - &features.noise;
        assert!(error.iter().all(|error| error.abs() < 0.06), "{error}");
    }

    #[test]
    fn sizes_are_checked() {
        let sizes = [
            (0, 10.0, 1),
            (1, 10.0, 0),
            (usize::MAX, 10.0, 1),
            (1, f64::NAN, 1),
            (1, 0.5, 1),
            (1, 1e12, 1),
        ];
        for (electrodes, seconds, joints) in sizes {
            assert!(reach(&ReachSettings { electrodes, seconds, joints, seed: 0 }).is_err());
        }
        reach(&ReachSettings { seconds: 1.0, ..ReachSettings::default() })
            .unwrap()
            .truth
            .check()
            .unwrap();
    }
}
