//! Raw voltage that carries a simulated session's spikes as waveforms, and its field features as
//! the power of rhythms.
//!
//! Each sample is a function of its row and channel alone, so voltage is made as it is read, and is
//! never held.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, Axis};
use numerics::random;
use rand::Rng;
use recording::{Clock, Recording, Result, Spikes, Stream, Voltage, VoltageSource, fail};

const RATE: f64 = 20_000.0;
const MICROVOLTS_A_UNIT: f32 = 0.25;
const NOISE_SD: f32 = 10.0;
/// Rhythms are computed every millisecond, and joined by straight lines.
const KNOT_ROWS: usize = 20;
const WAVEFORM_ROWS: usize = 32;
/// The middle of each default band, in Hz.
const RHYTHMS: [f64; 7] = [6.0, 10.0, 18.0, 29.0, 44.0, 80.0, 150.0];
/// Half the default window: the window that ends at a feature's time is centred on that feature's
/// power.
const LEAD: f64 = 0.15;

struct Source {
    noise_key: u64,
    /// The first row of each waveform and its electrode, in order of time.
    spikes: Vec<(usize, usize)>,
    /// µV at the trough, by electrode.
    heights: Vec<f32>,
    waveform: [f32; WAVEFORM_ROWS],
    /// The frequency and phase of each feature's rhythm, in cycles.
    rhythms: Vec<(f64, f64)>,
    /// µV, [field sample, feature].
    amplitudes: Array2<f64>,
    first_field: f64,
    field_interval: f64,
}

/// Replaces the `spikes` and `fields` of a session from [`crate::reach`] by the voltage that would
/// give them.
pub fn into_wideband(mut recording: Recording, seed: u64) -> Result<Recording> {
    let (Some(spikes), Some(fields), Some(stop)) =
        (recording.spikes.take(), recording.fields.take(), recording.stop)
    else {
        fail!(
            Missing,
            "voltage is made from spikes, fields and a stop time";
            "start from a simulated reach"
        );
    };
    recording.wideband = Some(Voltage {
        rows: (stop * RATE).round() as usize,
        clock: Clock::Regular { rate: RATE, start: 0.0 },
        scale: vec![f64::from(MICROVOLTS_A_UNIT); spikes.channels.len()],
        source: Arc::new(Source::new(&spikes, fields, seed)),
        channels: spikes.channels,
    });
    Ok(recording)
}

impl Source {
    fn new(spikes: &Spikes, fields: Stream, seed: u64) -> Self {
        let rng = &mut random::stream(seed, &[5]);
        let mut amplitudes = fields.values;
        let mut rhythms = Vec::new();
        for (mut log_power, centre) in amplitudes
            .axis_iter_mut(Axis(1))
            .zip(RHYTHMS.into_iter().cycle())
        {
            let mean = log_power.mean().unwrap_or(0.0);
            log_power.mapv_inplace(|value| 60.0 / centre.sqrt() * ((value - mean) / 2.0).exp());
            // Electrodes differ in frequency and phase, so that a common reference does not cancel
            // the rhythms.
            rhythms.push((centre * rng.random_range(0.9..1.1), rng.random()));
        }
        let bump =
            |row: usize, at: f64, width: f64| (-((row as f64 / RATE - at) / width).powi(2)).exp();
        let events = spikes.times.iter().zip(&spikes.units);
        Self {
            noise_key: rng.random(),
            spikes: events
                .map(|(time, &unit)| ((time * RATE) as usize, unit as usize))
                .collect(),
            heights: (0..spikes.channels.len())
                .map(|_| rng.random_range(90.0..160.0))
                .collect(),
            waveform: std::array::from_fn(|row| {
                (0.35 * bump(row, 8e-4, 2.5e-4) - bump(row, 4e-4, 1.2e-4)) as f32
            }),
            rhythms,
            amplitudes,
            first_field: fields.clock.time(0),
            field_interval: fields.clock.interval().unwrap_or(1.0),
        }
    }

    /// The sum of each electrode's rhythms at a knot.
    fn slow(&self, knot: usize) -> Vec<f32> {
        let time = (knot * KNOT_ROWS) as f64 / RATE;
        let last = self.amplitudes.nrows().saturating_sub(1);
        let position =
            ((time + LEAD - self.first_field) / self.field_interval).clamp(0.0, last as f64);
        let before = self.amplitudes.row(position as usize);
        let after = self.amplitudes.row(last.min(position as usize + 1));
        let mut sums = vec![0.0; self.heights.len()];
        let weight = position - position as usize as f64;
        for (feature, (frequency, phase)) in self.rhythms.iter().enumerate() {
            let amplitude = before[feature] + weight * (after[feature] - before[feature]);
            let cycles = frequency * time + phase;
            sums[feature / RHYTHMS.len()] +=
                amplitude as f32 * ((TAU * (cycles - cycles as u64 as f64)) as f32).sin();
        }
        sums
    }

    /// Nearly normal: the sum of four uniform numbers, cut from a SplitMix64 hash of the sample's
    /// position.
    fn noise(&self, position: usize) -> f32 {
        let mut bits = self
            .noise_key
            .wrapping_add((position as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^= bits >> 31;
        let sum: i32 = [0, 16, 32, 48]
            .into_iter()
            .map(|shift| i32::from((bits >> shift) as i16))
            .sum();
        sum as f32 * (NOISE_SD * 3.0_f32.sqrt() / 65_536.0)
    }

    fn add_spikes(&self, rows: &Range<usize>, block: &mut [f32]) {
        let first = self
            .spikes
            .partition_point(|&(start, _)| start + WAVEFORM_ROWS <= rows.start);
        for &(start, electrode) in self.spikes[first..]
            .iter()
            .take_while(|(start, _)| *start < rows.end)
        {
            for (row, shape) in (start..)
                .zip(self.waveform)
                .filter(|(row, _)| rows.contains(row))
            {
                block[(row - rows.start) * self.heights.len() + electrode] +=
                    self.heights[electrode] * shape;
            }
        }
    }
}

impl VoltageSource for Source {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        let columns = self.heights.len();
        let mut before = self.slow(rows.start / KNOT_ROWS);
        let mut after = self.slow(rows.start / KNOT_ROWS + 1);
        for (row, samples) in rows.clone().zip(block.chunks_exact_mut(columns)) {
            if row > rows.start && row.is_multiple_of(KNOT_ROWS) {
                before = std::mem::replace(&mut after, self.slow(row / KNOT_ROWS + 1));
            }
            let weight = (row % KNOT_ROWS) as f32 / KNOT_ROWS as f32;
            for (column, (sample, (before, after))) in samples
                .iter_mut()
                .zip(before.iter().zip(&after))
                .enumerate()
            {
                *sample = before + weight * (after - before) + self.noise(row * columns + column);
            }
        }
        self.add_spikes(&rows, block);
        block
            .iter_mut()
            .for_each(|sample| *sample = f32::from((*sample / MICROVOLTS_A_UNIT) as i16));
        Ok(())
    }
}
