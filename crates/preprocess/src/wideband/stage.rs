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

/// The steps of a segment, if they were kept and need not be found again.
type Kept = Option<Box<[Step]>>;

/// What the pass over the calibration span gives.
struct Calibration {
    levels: Vec<Level>,
    rails: Vec<Rails>,
    /// The steps beyond the guess, per segment.
    kept: Vec<Kept>,
}

impl Stage<'_> {
    /// Finds the crossings, and fills the spool with LFP.
    pub fn run(&self, dead_rows: usize, feedback: &Feedback) -> Result<Found> {
        let segments = &self.scanner.segments;
        let channels = self.scanner.voltage.channels.len();
        let early = segments.partition_point(|segment| segment.rows.start < self.calibration);
        feedback.begin("filtering wideband", segments.len());

        let first = self.pass(&segments[0], &vec![Bounds::NEVER; channels], false)?;
        let guess = self.bounds(&first.levels, GUESS);
        let Calibration { levels, rails, mut kept } =
            self.calibrate(&segments[..early], &guess, feedback)?;

        let bounds = self.bounds(&levels, 1.0);
        let guess_held = bounds
            .iter()
            .zip(&guess)
            .all(|(bounds, &guess)| bounds.contain(guess));
        if !guess_held {
            kept.clear();
        }
        kept.resize_with(segments.len(), || None);
        let trains = self.detect(kept, &bounds, dead_rows, feedback)?;

        let saturated = (0..channels)
            .filter(|&channel| rails[channel].is_saturated())
            .collect();
        let levels = levels
            .iter()
            .map(|level| level.centre_and_noise(self.settings.noise))
            .collect();
        Ok(Found { trains, levels, saturated })
    }

    /// Batches of segments bound the memory, and are merged in order. The median's histogram for
    /// each channel and segment is large.
    fn batch_size(&self) -> usize {
        let per_thread = if self.settings.noise == Noise::Median { 1 } else { 32 };
        rayon::current_num_threads() * per_thread
    }

    fn calibrate(
        &self,
        early: &[Segment],
        guess: &[Bounds],
        feedback: &Feedback,
    ) -> Result<Calibration> {
        let measure = |segment| {
            let mut part = self.pass(segment, guess, true)?;
            let steps = std::mem::take(&mut part.steps);
            let fits = steps.len() <= MOST_STEPS / early.len();
            feedback.advance(1);
            Ok((fits.then(|| steps.into_boxed_slice()), part))
        };
        let mut levels = vec![Level::new(self.settings.noise); guess.len()];
        let mut rails = vec![Rails::UNSEEN; guess.len()];
        let mut kept = Vec::new();
        for batch in early.chunks(self.batch_size()) {
            let segments = batch.par_iter().with_max_len(1);
            let outcomes: Vec<Result<(Kept, Part)>> = segments.map(measure).collect();
            for outcome in outcomes {
                let (steps, part) = outcome?;
                for (total, part) in levels.iter_mut().zip(&part.levels) {
                    total.merge(part);
                }
                for (total, part) in rails.iter_mut().zip(&part.rails) {
                    total.merge(part);
                }
                kept.push(steps);
            }
        }
        Ok(Calibration { levels, rails, kept })
    }

    /// The rows of each channel's crossings. Segments whose steps were not kept are filtered.
    fn detect(
        &self,
        mut kept: Vec<Kept>,
        bounds: &[Bounds],
        dead_rows: usize,
        feedback: &Feedback,
    ) -> Result<Vec<Vec<usize>>> {
        let steps_of = |(segment, kept): (&Segment, &mut Kept)| {
            let is_new = segment.rows.start >= self.calibration;
            let steps = match kept.take() {
                Some(steps) => steps,
                None => self.pass(segment, bounds, is_new)?.steps.into(),
            };
            feedback.advance(is_new.into());
            Ok(steps)
        };
        let size = self.batch_size();
        let mut trains = vec![Vec::new(); bounds.len()];
        for (batch, kept) in self
            .scanner
            .segments
            .chunks(size)
            .zip(kept.chunks_mut(size))
        {
            let pairs = batch.par_iter().zip(kept).with_max_len(1);
            let found: Vec<Result<Box<[Step]>>> = pairs.map(steps_of).collect();
            for (segment, steps) in batch.iter().zip(found) {
                crossings::keep(&mut trains, &steps?, segment, bounds, dead_rows);
            }
        }
        Ok(trains)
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
