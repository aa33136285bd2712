//! The two protocols of Li et al. (2014, section 5), touch and microstimulation, on a simulated
//! plant.

mod plant;

use std::f64::consts::PI;

use ndarray::Array2;
use numerics::random;
use rand::Rng;
use recording::{Channels, Clock, Column, Pulse, Recording, Result, Stream, Trials};

pub use plant::Plant;
use plant::{Impulse, RATE, samples};

/// µA.
const AMPLITUDES: [f64; 3] = [10.0, 20.0, 30.0];
const MEAN_INTERVAL: f64 = 0.1;
/// Where the touched places project to, on the line of the sites.
const PLACES: [f64; 4] = [0.8, 2.9, 4.2, 6.1];
/// Samples over which the force rises, and falls.
const RAMP: usize = 40;
/// Input a sample at the steepest rise of the firmest touch.
const TOUCH_GAIN: f64 = 0.14;

impl Plant {
    /// Responses to pulses of a random site and amplitude, at exponential intervals.
    pub fn stimulate(&self, seconds: f64, seed: u64) -> Result<Recording> {
        samples(seconds)?;
        let rng = &mut random::stream(seed, &[4]);
        let mut time = 0.0;
        let next = || {
            time -= MEAN_INTERVAL * (1.0 - rng.random::<f64>()).ln();
            let site = rng.random_range(0..Self::SITES as i64);
            let level = rng.random_range(0..AMPLITUDES.len());
            (time < seconds).then_some(Pulse { time, site, amplitude: AMPLITUDES[level] })
        };
        self.play(&std::iter::from_fn(next).collect::<Vec<_>>(), seconds, seed)
    }

    /// Responses to touches, each a trial with its `place` and `force`. The behavior, `touch`, is
    /// the derivative of the force, scaled so that 1 is the steepest rise possible.
    pub fn touch(&self, seconds: f64, seed: u64) -> Result<Recording> {
        let samples = samples(seconds)?;
        let rng = &mut random::stream(seed, &[5]);
        let mut slope = Array2::zeros((samples + 1, 1));
        let mut trials = Trials::default();
        let mut impulses = vec![];
        let mut places = vec![];
        let mut forces = vec![];
        let mut onset = 200;
        while onset + 400 <= samples {
            let place = rng.random_range(0..PLACES.len());
            let force = rng.random_range(0.6..1.0);
            let release = onset + rng.random_range(100..200);
            for (first, sign) in [(onset, 1.0), (release, -1.0)] {
                for sample in first..first + RAMP {
                    let value =
                        sign * force * (PI * (sample - first) as f64 / RAMP as f64).sin().powi(2);
                    slope[[sample, 0]] = value;
                    // Letting go silences the units and turns the wave over, but more weakly than
                    // pressing drives them.
                    let strength = TOUCH_GAIN * value.max(0.6 * value);
                    impulses.push(Impulse { sample, position: PLACES[place], strength });
                }
            }
            trials.start.push(onset as f64 / RATE);
            trials.stop.push((release + RAMP) as f64 / RATE);
            places.push(place as f64);
            forces.push(force);
            onset += rng.random_range(400..600);
        }
        trials
            .columns
            .insert("place".to_owned(), Column::Numbers(places));
        trials
            .columns
            .insert("force".to_owned(), Column::Numbers(forces));
        let clock = Clock::Regular { rate: RATE, start: 0.0 };
        let behavior = Some(Stream { values: slope, clock, channels: Channels::named(["touch"]) });
        Ok(Recording { behavior, ..self.respond(&impulses, samples, trials, seed) })
    }
}
