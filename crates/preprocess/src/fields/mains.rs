//! Notices line noise in a band whose power is a feature.

use std::f64::consts::TAU;

use recording::Feedback;

use super::settings::{Feature, FieldSettings};

/// The first seconds of the LFP are searched.
pub(super) const SECONDS: f64 = 8.0;

/// Of more channels than this, an even sample is searched.
const MOST_CHANNELS: usize = 16;

/// A peak has this many times the power that lies [`ASIDE`] Hz above it, and below it.
const PEAK: f64 = 20.0;
const ASIDE: f64 = 4.0;

/// The first rows of the referenced LFP.
pub(super) struct Beginning<'a> {
    /// [row][channel]
    pub values: &'a [f32],
    pub width: usize,
    pub rate: f64,
    /// The channels that get features.
    pub kept: &'a [usize],
}

impl Beginning<'_> {
    /// Names the multiples of 50 and 60 Hz that stand out in a band, and are not `notched`.
    pub fn note(&self, settings: &FieldSettings, notched: &[f64], feedback: &Feedback) {
        let is_power =
            |feature: &Feature| matches!(feature, Feature::LogPower | Feature::BandPower);
        if !settings.features.iter().any(is_power) {
            return;
        }
        let seconds = self.seconds();
        let mut peaks = Vec::new();
        for line in (1..=500_u32)
            .filter(|hz| hz % 50 == 0 || hz % 60 == 0)
            .map(f64::from)
        {
            let band = settings
                .bands
                .iter()
                .find(|band| (band.low..band.high).contains(&line));
            if let Some(band) = band
                && line + ASIDE < self.rate / 2.0
                && notched.iter().all(|notch| (notch - line).abs() > 1.0)
                && self.is_peak(&seconds, line)
            {
                peaks.push(format!("{line} Hz in {}", band.name));
            }
        }
        feedback.note_names("line noise in a band, which --notch removes", peaks);
    }

    /// Each whole second of each searched channel, centred and under a Hann taper.
    fn seconds(&self) -> Vec<Vec<f64>> {
        let length = (self.rate.round() as usize).max(1);
        let taper = |at: usize| 1.0 - (TAU * at as f64 / length as f64).cos();
        let taper: Vec<f64> = (0..length).map(taper).collect();
        let stride = self.kept.len().div_ceil(MOST_CHANNELS);
        let mut seconds = Vec::new();
        for block in self.values.chunks_exact(length.saturating_mul(self.width)) {
            for &channel in self.kept.iter().step_by(stride) {
                let samples = || block.chunks(self.width).map(|row| f64::from(row[channel]));
                let mean = samples().sum::<f64>() / length as f64;
                if mean.is_finite() {
                    seconds.push(samples().zip(&taper).map(|(x, w)| (x - mean) * w).collect());
                }
            }
        }
        seconds
    }

    /// A single second would stand out by chance too often.
    fn is_peak(&self, seconds: &[Vec<f64>], line: f64) -> bool {
        let total = |hz: f64| -> f64 { seconds.iter().map(|x| power(x, hz / self.rate)).sum() };
        seconds.len() > 1 && total(line) > PEAK * total(line - ASIDE).max(total(line + ASIDE))
    }
}

/// The squared Fourier coefficient at so many cycles a sample (Goertzel 1958).
fn power(samples: &[f64], cycles: f64) -> f64 {
    let gain = 2.0 * (TAU * cycles).cos();
    let step = |(last, before): (f64, f64), x: &f64| (x + gain * last - before, last);
    let (last, before) = samples.iter().fold((0.0, 0.0), step);
    last * last + before * before - gain * last * before
}
