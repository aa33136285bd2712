//! Spikes and field features driven by a latent state whose modes are known (Abbaspourazad et al.
//! 2021, eqs. 1 to 3).

use std::f64::consts::TAU;

use decode::{
    Body, Decoder, Dynamics, FieldTuning, Filter, Initial, Latent, Model, Projection, SpikeTuning,
    Update,
};
use ndarray::{Array1, Array2, array, s};
use numerics::random::{self, Random};
use recording::{Channels, Clock, EDGE, Recording, Result, Stream, fail};

use crate::reach::{MAX_SIMULATED_VALUES, RATE, STEP, STEPS_PER_FIELD, stored, uniform};

/// Decay in seconds, and frequency in Hz.
const PAIRS: [(f64, f64); 7] = [
    (1.1, 0.17),
    (0.3, 1.0),
    (0.15, 2.5),
    (0.5, 0.5),
    (0.1, 4.0),
    (0.2, 1.7),
    (0.08, 6.0),
];
/// The eigenvalue that an odd dimension adds.
const REAL_MODE: f64 = 0.98;
const TARGETS: [&str; 2] = ["a", "b"];

const MAX_DIMENSION: usize = 64;
const MAX_CHANNELS: usize = 4096;

/// The size of a simulation with known modes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModeSettings {
    /// The latent states. Each pair is one damped rotation, and an odd one is a real mode.
    pub dimension: usize,
    /// The spiking units; there may be none.
    pub units: usize,
    /// The field features; there may be none.
    pub features: usize,
    /// The recording's length, at least 1 s.
    pub seconds: f64,
    /// Decides the states, the tuning and the noise.
    pub seed: u64,
}

impl Default for ModeSettings {
    fn default() -> Self {
        Self {
            dimension: 15,
            units: 30,
            features: 210,
            seconds: 300.0,
            seed: 0,
        }
    }
}

/// Simulates counts and behavior every 10 ms and features every 50 ms, and gives the model that
/// made them. Every state has unit variance, and the behavior is the first mode's states.
pub fn modes(settings: &ModeSettings) -> Result<(Recording, Model)> {
    let steps = settings.steps()?;
    let n = settings.dimension;
    let rng = |part| random::stream(settings.seed, &[part]);
    let transition = transition(n);
    let noise = Array2::from_diag(&(1.0 - &transition.dot(&transition.t()).diag()));
    let dynamics = Dynamics { transition, offset: Array1::zeros(n), noise };
    let states = trajectory(&dynamics, steps, &mut rng(0));
    let spiking = (settings.units > 0).then(|| counts(&states, settings.units, &mut rng(1)));
    let (spike_tuning, counts) = spiking.unzip();
    let features = (settings.features > 0).then(|| fields(&states, settings.features, &mut rng(2)));
    let (field_tuning, fields) = features.unzip();

    let targets = &TARGETS[..n.min(TARGETS.len())];
    let behavior = Stream {
        values: states.slice(s![.., ..targets.len()]).to_owned(),
        clock: Clock::Regular { rate: RATE, start: STEP },
        channels: Channels::named(targets.iter().copied()),
    };
    let filter = Filter {
        states: (1..=n).map(|state| format!("z{state}")).collect(),
        dynamics,
        initial: Initial { mean: Array1::zeros(n), covariance: Array2::eye(n) },
        spikes: spike_tuning,
        fields: field_tuning,
    };
    let body = Body::Latent(Latent {
        projection: Some(first_states(&behavior.channels.names, n)),
        ..Latent::new(filter, Update::Expected)
    });
    let truth = Model { decoder: Decoder::Em, step: STEP, body };
    let recording = Recording {
        start: Some(0.0),
        stop: Some(steps as f64 / RATE),
        counts,
        fields,
        behavior: Some(behavior),
        ..Recording::default()
    };
    Ok((recording, truth))
}

/// The projection that reads each target off one state, without error.
fn first_states(targets: &[String], dimension: usize) -> Projection {
    Projection {
        targets: targets.to_vec(),
        offset: Array1::zeros(targets.len()),
        weights: Array2::eye(dimension).slice_move(s![..targets.len(), ..]),
        noise: Array1::zeros(targets.len()),
    }
}

impl ModeSettings {
    /// The number of whole steps, if all sizes are within their limits.
    fn steps(&self) -> Result<usize> {
        let Self { dimension, units, features, seconds, .. } = *self;
        if !(1..=MAX_DIMENSION).contains(&dimension) {
            fail!(Setting, "--dimension is {dimension}"; "give a number from 1 to {MAX_DIMENSION}");
        }
        if !(1..=MAX_CHANNELS).contains(&units.max(features)) {
            fail!(
                Setting,
                "--units is {units} and --features is {features}";
                "give at most {MAX_CHANNELS} of each, and at least one channel in all"
            );
        }
        if !(seconds.is_finite() && seconds >= 1.0) {
            fail!(Setting, "--seconds is {seconds}"; "simulate at least 1 s");
        }
        let values_a_second =
            RATE * ((dimension + units) as f64 + features as f64 / STEPS_PER_FIELD as f64);
        let longest = (MAX_SIMULATED_VALUES as f64 / values_a_second).floor();
        if seconds > longest {
            fail!(
                TooLarge,
                "this simulation would pass the limit of {MAX_SIMULATED_VALUES} values";
                "with these channels and dimensions, --seconds can be at most {longest}"
            );
        }
        Ok(((seconds + EDGE) * RATE) as usize)
    }
}

/// A damped rotation for each pair of states. Pairs beyond the table decay in 0.1 s, at 8, 9, … Hz.
fn transition(n: usize) -> Array2<f64> {
    let mut transition = Array2::eye(n) * REAL_MODE;
    for pair in 0..n / 2 {
        let (decay, frequency) = PAIRS.get(pair).copied().unwrap_or((0.1, pair as f64 + 1.0));
        let angle = TAU * frequency * STEP;
        let (sin, cos) = angle.sin_cos();
        let own = 2 * pair..2 * pair + 2;
        transition
            .slice_mut(s![own.clone(), own])
            .assign(&(array![[cos, -sin], [sin, cos]] * (-STEP / decay).exp()));
    }
    transition
}

/// [step, state], stationary from the first step. W is diagonal.
fn trajectory(dynamics: &Dynamics, steps: usize, rng: &mut Random) -> Array2<f64> {
    let n = dynamics.offset.len();
    let mut states = random::normal_matrix(rng, steps, n) * dynamics.noise.diag().mapv(f64::sqrt);
    let mut previous = Array1::from_shape_simple_fn(n, || random::normal(rng));
    for mut state in states.rows_mut() {
        state += &dynamics.transition.dot(&previous);
        previous.assign(&state);
    }
    states
}

/// Random weights, [channel, state], with which the states give a channel a standard deviation of
/// about `depth`.
fn weights(states: &Array2<f64>, channels: usize, depth: f64, rng: &mut Random) -> Array2<f64> {
    random::normal_matrix(rng, channels, states.ncols()) * (depth / (states.ncols() as f64).sqrt())
}

fn counts(states: &Array2<f64>, units: usize, rng: &mut Random) -> (SpikeTuning, Stream) {
    let beta = uniform(rng, units, 5.0, 30.0).mapv(f64::ln);
    let alpha = weights(states, units, 0.7, rng);
    let values = (states.dot(&alpha.t()) + &beta)
        .mapv(|log_rate| random::poisson(rng, log_rate.exp() * STEP) as f64);
    let channels = Channels::named((0..units).map(|unit| format!("u{unit}")));
    let tuning = SpikeTuning { names: channels.names.clone(), beta, alpha };
    (
        tuning,
        Stream {
            values,
            clock: Clock::Regular { rate: RATE, start: STEP },
            channels,
        },
    )
}

fn fields(states: &Array2<f64>, features: usize, rng: &mut Random) -> (FieldTuning, Stream) {
    let bias = uniform(rng, features, 2.0, 8.0);
    let loading = weights(states, features, 0.4, rng);
    let sampled = states.slice(s![STEPS_PER_FIELD - 1..;STEPS_PER_FIELD, ..]);
    let values = stored(
        random::normal_matrix(rng, sampled.nrows(), features) + sampled.dot(&loading.t()) + &bias,
    );
    let mut channels = Channels::named((0..features).map(|feature| format!("f{feature}")));
    channels.electrodes = Some((0..features as i64).collect());
    let rate = RATE / STEPS_PER_FIELD as f64;
    let tuning = FieldTuning {
        names: channels.names.clone(),
        bias,
        loading,
        noise: Array2::eye(features),
    };
    (
        tuning,
        Stream {
            values,
            clock: Clock::Regular { rate, start: rate.recip() },
            channels,
        },
    )
}
