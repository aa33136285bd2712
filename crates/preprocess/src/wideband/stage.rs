//! The passes over wideband voltage.
//!
//! Thresholds are known only at the end of the calibration span. To spare filtering that span
//! twice, the steps beyond a narrower guess are kept meanwhile. If the guess proves too wide, the
//! span is filtered again, to the same result.

use rayon::prelude::*;
use recording::{Feedback, Result};

use super::crossings::{self, Bounds, Detector, Step};
use super::filter::Cascade;
use super::lfp::Spool;
use super::noise::Level;
use super::scan::{Scanner, Segment, TILE, Tile};
use crate::rails::Rails;
use crate::{Noise, Polarity, WidebandSettings};

/// The guess, as a share of the thresholds of the first segment.
const GUESS: f64 = 0.8;

/// The most steps that are kept for the calibration span: 64 MB.
const MOST_STEPS: usize = 4_000_000;

/// Time at the rails is estimated from one row in this many.
const RAIL_STRIDE: usize = 4 * TILE;

pub struct Stage<'a> {
    pub scanner: &'a Scanner<'a>,
    pub band: &'a Cascade,
    pub low_pass: &'a Cascade,
    pub spool: &'a Spool,
    pub settings: &'a WidebandSettings,
    /// The rows at the start that set the thresholds.
    pub calibration: usize,
}

pub struct Found {
    /// The rows of each channel's crossings.
    pub trains: Vec<Vec<usize>>,
    /// Each channel's centre and noise, in stored units.
    pub levels: Vec<Option<(f64, f64)>>,
    pub saturated: Vec<usize>,
}

/// What one pass over a segment gives.
struct Part {
    steps: Vec<Step>,
    levels: Vec<Level>,
    rails: Vec<Rails>,
}

impl Stage<'_> {
    /// Finds the crossings, and fills the spool with LFP.
    pub fn run(&self, dead_rows: usize, feedback: &Feedback) -> Result<Found> {
        let segments = &self.scanner.segments;
        let channels = self.scanner.voltage.channels.len();
        let (early, late) = segments
            .split_at(segments.partition_point(|segment| segment.rows.start < self.calibration));
        // Batches bound the memory, and are merged in order. A histogram for each channel and
        // segment is large.
        let batch = rayon::current_num_threads()
            * if self.settings.noise == Noise::Median { 1 } else { 32 };
        feedback.begin("filtering wideband", segments.len());

        let guess = self.bounds(
            &self
                .pass(&early[0], &vec![Bounds::NEVER; channels], false)?
                .levels,
            GUESS,
        );
        let mut levels = vec![Level::new(self.settings.noise); channels];
        let mut rails = vec![Rails::UNSEEN; channels];
        let mut kept = Vec::new();
        for batch in early.chunks(batch) {
            let calibrate = |segment| {
                let mut part = self.pass(segment, &guess, true)?;
                let steps = std::mem::take(&mut part.steps);
                feedback.advance(1);
                Ok((
                    (steps.len() <= MOST_STEPS / early.len()).then(|| steps.into_boxed_slice()),
                    part,
                ))
            };
            for (steps, part) in batch
                .par_iter()
                .with_max_len(1)
                .map(calibrate)
                .collect::<Result<Vec<_>>>()?
            {
                levels
                    .iter_mut()
                    .zip(&part.levels)
                    .for_each(|(total, part)| total.merge(part));
                rails
                    .iter_mut()
                    .zip(&part.rails)
                    .for_each(|(total, part)| total.merge(part));
                kept.push(steps);
            }
        }

        let bounds = self.bounds(&levels, 1.0);
        let guess_held = bounds
            .iter()
            .zip(&guess)
            .all(|(bounds, &guess)| bounds.contain(guess));
        kept.iter_mut()
            .filter(|_| !guess_held)
            .for_each(|steps| *steps = None);
        kept.extend(late.iter().map(|_| None));
        let mut trains = vec![Vec::new(); channels];
        for (batch, kept) in segments.chunks(batch).zip(kept.chunks_mut(batch)) {
            let detect = |(segment, kept): (&Segment, &mut Option<Box<[Step]>>)| {
                let is_new = segment.rows.start >= self.calibration;
                let steps = kept
                    .take()
                    .map_or_else(|| Ok(self.pass(segment, &bounds, is_new)?.steps.into()), Ok);
                feedback.advance(is_new.into());
                steps
            };
            let steps: Vec<_> = batch
                .par_iter()
                .zip(kept)
                .with_max_len(1)
                .map(detect)
                .collect::<Result<_>>()?;
            for (segment, steps) in batch.iter().zip(steps) {
                crossings::keep(&mut trains, &steps, segment, &bounds, dead_rows);
            }
        }
        let saturated = (0..channels)
            .filter(|&channel| rails[channel].is_saturated())
            .collect();
        let levels = levels
            .iter()
            .map(|level| level.centre_and_noise(self.settings.noise))
            .collect();
        Ok(Found { trains, levels, saturated })
    }

    fn pass(&self, segment: &Segment, bounds: &[Bounds], with_lfp: bool) -> Result<Part> {
        let measured = segment.rows.start..segment.rows.end.min(self.calibration);
        let channels = if measured.is_empty() { 0 } else { bounds.len() };
        let mut levels = vec![Level::new(self.settings.noise); channels];
        let mut rails = vec![Rails::UNSEEN; channels];
        let mut detector = Detector::new(bounds, segment.rows.clone());
        let mut spike_band = |tile: &Tile| {
            detector.observe(tile);
            if let rows @ [_, ..] = tile.within(&measured) {
                Level::observe(&mut levels[tile.channels.clone()], rows);
            }
        };
        let mut raw = |row: usize, values: &[f32]| {
            if measured.contains(&row) && row % RAIL_STRIDE < TILE {
                rails
                    .iter_mut()
                    .zip(values)
                    .for_each(|(rails, &value)| rails.observe(value));
            }
        };
        if with_lfp {
            let mut resampler = self.spool.resampler(segment);
            let mut slow = |tile: &Tile| resampler.observe(tile);
            self.scanner.scan(
                segment,
                &mut [(self.band, &mut spike_band), (self.low_pass, &mut slow)],
                &mut raw,
            )?;
            resampler.finish()?;
        } else {
            self.scanner
                .scan(segment, &mut [(self.band, &mut spike_band)], &mut raw)?;
        }
        Ok(Part { steps: detector.steps, levels, rails })
    }

    /// Each channel's bounds at a share of its threshold.
    fn bounds(&self, levels: &[Level], share: f64) -> Vec<Bounds> {
        let bounds = |(level, &scale): (&Level, &f64)| {
            let Some((centre, noise)) = level.centre_and_noise(self.settings.noise) else {
                return Bounds::NEVER;
            };
            let distance = share * self.settings.threshold * noise;
            let low = (centre - distance) as f32;
            let high = (centre + distance) as f32;
            // A negative scale turns the stored values over.
            match (self.settings.polarity, scale < 0.0) {
                (Polarity::Both, _) => Bounds { low, high },
                (Polarity::Negative, false) | (Polarity::Positive, true) => {
                    Bounds { low, ..Bounds::NEVER }
                }
                _ => Bounds { high, ..Bounds::NEVER },
            }
        };
        levels
            .iter()
            .zip(&self.scanner.voltage.scale)
            .map(bounds)
            .collect()
    }
}
