//! A noisy, nonlinear stand-in for the path from thalamus to somatosensory cortex. It is ours: Li
//! et al. (2014) used a rat.
//!
//! Sites and electrodes lie along one line. An input spreads to the electrodes near it, where it
//! evokes a saturating burst of spikes and a biphasic wave in the LFP. The two scales have
//! independent noise.

use std::sync::Arc;

use ndarray::Array2;
use numerics::random::{self, Random};
use rand::Rng;
use recording::{Channels, Clock, Column, Pulse, Recording, Result, Spikes, Trials, Voltage, fail};

/// Samples a second, of the simulation and of its LFP.
pub(super) const RATE: f64 = 1000.0;
const MAX_SECONDS: f64 = 7200.0;
const ELECTRODES: usize = 16;
/// Samples that the response to one impulse lasts.
const RESPONSE: usize = 40;
/// A biphasic pulse of 200 µs a phase.
const PULSE_WIDTH: f64 = 4e-4;
/// The µA that recruit half of the fibres at a site.
const HALF_CURRENT: f64 = 18.0;
/// A pulse uses up this share of what it recruits, which comes back with a time constant of
/// `RECOVERY` seconds.
const DEPRESSION: f64 = 0.3;
const RECOVERY: f64 = 0.05;
/// The standard deviation of the log of a pulse's effect.
const VARIABILITY: f64 = 0.1;
/// Spikes a second that a unit cannot pass.
const TOP_RATE: f64 = 700.0;
/// µV: the bound of the evoked wave, and the standard deviation of the background.
const TOP_WAVE: f64 = 250.0;
const BACKGROUND: f64 = 30.0;
/// The background's correlation from one sample to the next.
const MEMORY: f64 = 0.8;
/// The column of `trials` that says which plant made a recording.
const COLUMN: &str = "plant";

struct Electrode {
    /// On the line on which site k is at k.
    position: f64,
    resting_rate: f64,
    /// Spikes a second, and µV, after a unit impulse.
    burst: [f64; RESPONSE],
    wave: [f64; RESPONSE],
}

/// Input at a sample and a position. A strength of 1 is all fibres of a site at once.
pub(super) struct Impulse {
    pub sample: usize,
    pub position: f64,
    pub strength: f64,
}

/// A simulated sensory pathway, whose spikes and LFP respond to touches and to electrical pulses.
pub struct Plant {
    number: u32,
    electrodes: Vec<Electrode>,
}

impl Plant {
    /// Sites are numbered from 0.
    pub const SITES: usize = 8;

    /// The same number gives the same plant.
    pub fn new(number: u32) -> Self {
        let rng = &mut random::stream(number.into(), &[0]);
        Self {
            number,
            electrodes: (0..ELECTRODES)
                .map(|index| Electrode::new(index, rng))
                .collect(),
        }
    }

    /// The plant that made a recording, if it is a simulated one.
    pub fn of(recording: &Recording) -> Option<Self> {
        let Column::Text(names) = recording.trials.as_ref()?.columns.get(COLUMN)? else {
            return None;
        };
        names
            .first()?
            .strip_prefix("simulated-")?
            .parse()
            .ok()
            .map(Self::new)
    }

    /// The number from which [`Plant::new`] makes this plant again.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// Spikes and LFP from 0 to `seconds` in response to pulses, which become the recording's
    /// trials.
    pub fn play(&self, pulses: &[Pulse], seconds: f64, seed: u64) -> Result<Recording> {
        let samples = samples(seconds)?;
        let mut pulses = pulses.to_vec();
        pulses.sort_by(|a, b| a.time.total_cmp(&b.time));
        let rng = &mut random::stream(seed, &[1]);
        // The time of each site's last pulse, and the share of its fibres that were spent then.
        let mut spent = [(0.0, 0.0); Self::SITES];
        let mut impulses = Vec::new();
        for &Pulse { time, site, amplitude } in &pulses {
            let playable = (0.0..=seconds).contains(&time) && (0.0..=1e6).contains(&amplitude);
            let state = usize::try_from(site)
                .ok()
                .and_then(|site| spent.get_mut(site))
                .filter(|_| playable);
            let Some((last, share)) = state else {
                fail!(
                    Setting,
                    "the simulated plant cannot play {amplitude} µA at site {site} at {time} s";
                    "it takes positive currents at sites 0 to {}, from 0 to {seconds} s",
                    Self::SITES - 1
                );
            };
            let ready = 1.0 - *share * ((*last - time) / RECOVERY).exp();
            let recruited = ready * amplitude.powi(2) / (amplitude.powi(2) + HALF_CURRENT.powi(2));
            (*last, *share) = (time, 1.0 - ready + DEPRESSION * recruited);
            let strength = recruited * (VARIABILITY * random::normal(rng)).exp();
            impulses.push(Impulse {
                sample: (time * RATE).round() as usize,
                position: site as f64,
                strength,
            });
        }
        Ok(self.respond(&impulses, samples, Trials::of_pulses(&pulses, PULSE_WIDTH), seed))
    }

    pub(super) fn respond(
        &self,
        impulses: &[Impulse],
        samples: usize,
        mut trials: Trials,
        seed: u64,
    ) -> Recording {
        let channels = Channels::of_electrodes((0..ELECTRODES as i64).collect());
        let mut spikes = Spikes { channels: channels.clone(), ..Spikes::default() };
        let mut lfp = Array2::<f32>::zeros((samples, ELECTRODES));
        let shared = background(samples, &mut random::stream(seed, &[2]));
        for ((electrode, mut voltage), unit) in
            self.electrodes.iter().zip(lfp.columns_mut()).zip(0_u32..)
        {
            let rng = &mut random::stream(seed, &[3, unit.into()]);
            spikes.times.extend(electrode.fire(impulses, samples, rng));
            spikes.units.resize(spikes.times.len(), unit);
            // Fields reach further than spikes.
            let evoked = electrode.evoked(impulses, &electrode.wave, 1.0, samples);
            for (sample, own) in background(samples, rng).into_iter().enumerate() {
                let noise = BACKGROUND * (0.8 * own + 0.6 * shared[sample]);
                voltage[sample] = (TOP_WAVE * (evoked[sample] / TOP_WAVE).tanh() + noise) as f32;
            }
        }
        let name = format!("simulated-{}", self.number);
        trials
            .columns
            .insert(COLUMN.to_owned(), Column::Text(vec![name; trials.start.len()]));
        let clock = Clock::Regular { rate: RATE, start: 0.0 };
        Recording {
            start: Some(0.0),
            stop: Some(samples as f64 / RATE),
            spikes: Some(spikes),
            lfp: Some(Voltage {
                rows: samples,
                clock,
                channels,
                scale: vec![1.0; ELECTRODES],
                source: Arc::new(lfp),
            }),
            trials: Some(trials),
            ..Recording::default()
        }
    }
}

impl Electrode {
    fn new(index: usize, rng: &mut Random) -> Self {
        let bump = |sample: usize, at: f64, width: f64| {
            (-0.5 * ((sample as f64 - at) / width).powi(2)).exp()
        };
        let latency = rng.random_range(5.0..9.0);
        let peak = rng.random_range(500.0..900.0);
        let trough = rng.random_range(7.0..10.0);
        let depth = rng.random_range(120.0..200.0);
        Self {
            position: (index as f64 + rng.random::<f64>())
                * (Plant::SITES as f64 / ELECTRODES as f64)
                - 0.5,
            resting_rate: rng.random_range(5.0..15.0),
            burst: std::array::from_fn(|sample| peak * bump(sample, latency, 1.5)),
            wave: std::array::from_fn(|at| {
                depth * (0.3 * bump(at, trough + 9.0, 4.0) - bump(at, trough, 2.5))
            }),
        }
    }

    /// The sum of the responses to all impulses, each weakened by a Gaussian of its distance.
    fn evoked(
        &self,
        impulses: &[Impulse],
        response: &[f64],
        reach: f64,
        samples: usize,
    ) -> Vec<f64> {
        let mut sum = vec![0.0; samples];
        for impulse in impulses {
            let weight = impulse.strength
                * (-0.5 * ((impulse.position - self.position) / reach).powi(2)).exp();
            sum.iter_mut()
                .skip(impulse.sample)
                .zip(response)
                .for_each(|(sum, value)| *sum += weight * value);
        }
        sum
    }

    /// Spike times. The sample after a spike is refractory.
    fn fire(&self, impulses: &[Impulse], samples: usize, rng: &mut Random) -> Vec<f64> {
        let mut times = Vec::new();
        let mut ready = 0;
        for (sample, drive) in self
            .evoked(impulses, &self.burst, 0.7, samples)
            .into_iter()
            .enumerate()
        {
            let rate = TOP_RATE * ((self.resting_rate + drive) / TOP_RATE).tanh();
            if sample >= ready && rng.random::<f64>() < rate / RATE {
                times.push((sample as f64 + rng.random::<f64>()) / RATE);
                ready = sample + 2;
            }
        }
        times
    }
}

/// First-order autoregressive noise of unit variance.
fn background(samples: usize, rng: &mut Random) -> Vec<f64> {
    let mut value = random::normal(rng);
    let next = |_| {
        value = MEMORY * value + (1.0 - MEMORY * MEMORY).sqrt() * random::normal(rng);
        value
    };
    (0..samples).map(next).collect()
}

pub(super) fn samples(seconds: f64) -> Result<usize> {
    if !(1.0..=MAX_SECONDS).contains(&seconds) {
        fail!(
            Setting,
            "the simulated plant cannot run for {seconds} s";
            "simulate from 1 to {MAX_SECONDS} s"
        );
    }
    Ok((seconds * RATE).round() as usize)
}
