//! The passes over wideband voltage.
//!
//! Thresholds are known only at the end of the calibration span. To spare filtering that span
//! twice, the steps beyond a narrower guess are kept meanwhile. If the guess proves too wide, the
//! span is filtered again, to the same result.

use rayon::prelude::*;
use recording::{Feedback, Result};

use super::artifacts::Loudness;
use super::crossings::{self, Bounds, Detector, Step};
use super::filter::{Cascade, GROUP};
use super::lfp::Spool;
use super::noise::Level;
use super::scan::{Scanner, Segment, TILE, Tile};
use super::stillness::Stillness;
use crate::mend::Rows;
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
    /// Each channel's artifacts in the calibration span.
    pub artifacts: Vec<Rows>,
    /// Some sample was missing, or a channel stood still for a while.
    pub may_drop_out: bool,
}

/// The signs of dropouts in the segments so far.
struct Signs {
    any_missing: bool,
    stillness: Vec<Stillness>,
}

impl Signs {
    fn new(channels: usize) -> Self {
        Self {
            any_missing: false,
            stillness: vec![Stillness::default(); channels],
        }
    }

    fn merge(&mut self, other: &Signs) {
        self.any_missing |= other.any_missing;
        for (total, part) in self.stillness.iter_mut().zip(&other.stillness) {
            total.merge(part);
        }
    }
}

/// What one pass over a segment gives.
struct Part {
    steps: Vec<Step>,
    levels: Vec<Level>,
    rails: Vec<Rails>,
    /// By group of channels.
    loudness: Vec<Loudness>,
    signs: Signs,
}

/// The steps of a segment, if they were kept and need not be found again.
type Kept = Option<Box<[Step]>>;

/// What the pass over the calibration span gives.
struct Calibration {
    levels: Vec<Level>,
    rails: Vec<Rails>,
    artifacts: Vec<Rows>,
    signs: Signs,
    /// The steps beyond the guess, per segment.
    kept: Vec<Kept>,
}

impl Stage<'_> {
    /// Finds the crossings, and fills the spool with LFP.
    pub fn run(&self, dead_rows: usize, feedback: &Feedback) -> Result<Found> {
        let segments = &self.scanner.segments;
        let channels = self.scanner.voltage.channels.len();
        feedback.begin("filtering wideband", segments.len());

        let first = self.pass(&segments[0], &vec![Bounds::NEVER; channels], false)?;
        let guess = self.bounds(&first.levels, GUESS);
        let Calibration { levels, rails, artifacts, mut signs, mut kept } =
            self.calibrate(&guess, true, feedback)?;

        let bounds = self.bounds(&levels, 1.0);
        let guess_held = bounds
            .iter()
            .zip(&guess)
            .all(|(bounds, &guess)| bounds.contain(guess));
        if !guess_held {
            kept.clear();
        }
        kept.resize_with(segments.len(), || None);
        let trains =
            self.detect(kept, &bounds, dead_rows, self.calibration, &mut signs, feedback)?;

        let saturated = (0..channels)
            .filter(|&channel| rails[channel].is_saturated())
            .collect();
        let may_drop_out = signs.any_missing || signs.stillness.iter().any(Stillness::may_drop_out);
        Ok(Found {
            trains,
            levels: self.centres_and_noise(&levels),
            saturated,
            artifacts,
            may_drop_out,
        })
    }

    /// Each channel's level and artifacts in the calibration span.
    pub fn measure(&self) -> Result<(Vec<Level>, Vec<Rows>)> {
        let never = vec![Bounds::NEVER; self.scanner.voltage.channels.len()];
        let found = self.calibrate(&never, false, &Feedback::default())?;
        Ok((found.levels, found.artifacts))
    }

    /// Replaces the crossings and the LFP of an earlier run, with levels that are given.
    pub fn rerun(
        &self,
        levels: &[Level],
        dead_rows: usize,
        found: &mut Found,
        feedback: &Feedback,
    ) -> Result<()> {
        let segments = &self.scanner.segments;
        feedback.begin("filtering wideband again", segments.len());
        let kept = segments.iter().map(|_| None).collect();
        let bounds = self.bounds(levels, 1.0);
        found.trains = self.detect(kept, &bounds, dead_rows, 0, &mut Signs::new(0), feedback)?;
        found.levels = self.centres_and_noise(levels);
        Ok(())
    }

    fn centres_and_noise(&self, levels: &[Level]) -> Vec<Option<(f64, f64)>> {
        levels
            .iter()
            .map(|level| level.centre_and_noise(self.settings.noise))
            .collect()
    }

    /// Batches of segments bound the memory, and are merged in order. The median's histogram for
    /// each channel and segment is large.
    fn batch_size(&self) -> usize {
        let per_thread = if self.settings.noise == Noise::Median { 1 } else { 32 };
        rayon::current_num_threads() * per_thread
    }

    fn calibrate(
        &self,
        guess: &[Bounds],
        with_lfp: bool,
        feedback: &Feedback,
    ) -> Result<Calibration> {
        let segments = &self.scanner.segments;
        let early =
            &segments[..segments.partition_point(|segment| segment.rows.start < self.calibration)];
        let measure = |segment| {
            let mut part = self.pass(segment, guess, with_lfp)?;
            let steps = std::mem::take(&mut part.steps);
            let fits = steps.len() <= MOST_STEPS / early.len();
            feedback.advance(1);
            Ok((fits.then(|| steps.into_boxed_slice()), part))
        };
        let mut levels = vec![Level::new(self.settings.noise); guess.len()];
        let mut rails = vec![Rails::UNSEEN; guess.len()];
        let mut loudness = vec![Loudness::default(); self.scanner.groups()];
        let mut signs = Signs::new(guess.len());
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
                for (total, part) in loudness.iter_mut().zip(part.loudness) {
                    total.append(part);
                }
                signs.merge(&part.signs);
                kept.push(steps);
            }
        }
        let scales = self.scanner.voltage.scale.par_iter().enumerate();
        let artifacts = scales
            .map(|(channel, &scale)| loudness[channel / GROUP].artifacts(channel % GROUP, scale))
            .collect();
        Ok(Calibration { levels, rails, artifacts, signs, kept })
    }

    /// The rows of each channel's crossings. Segments whose steps were not kept are filtered. Those
    /// that begin before the row `done` have given their LFP.
    fn detect(
        &self,
        mut kept: Vec<Kept>,
        bounds: &[Bounds],
        dead_rows: usize,
        done: usize,
        signs: &mut Signs,
        feedback: &Feedback,
    ) -> Result<Vec<Vec<usize>>> {
        let steps_of = |(segment, kept): (&Segment, &mut Kept)| {
            let is_new = segment.rows.start >= done;
            let found = match kept.take() {
                Some(steps) => (steps, Signs::new(0)),
                None => {
                    let part = self.pass(segment, bounds, is_new)?;
                    (part.steps.into(), part.signs)
                }
            };
            feedback.advance(is_new.into());
            Ok(found)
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
            let found: Vec<Result<(Box<[Step]>, Signs)>> = pairs.map(steps_of).collect();
            for (segment, outcome) in batch.iter().zip(found) {
                let (steps, seen) = outcome?;
                signs.merge(&seen);
                crossings::keep(&mut trains, &steps, segment, bounds, dead_rows);
            }
        }
        Ok(trains)
    }

    fn pass(&self, segment: &Segment, bounds: &[Bounds], with_lfp: bool) -> Result<Part> {
        let measured = segment.rows.start..segment.rows.end.min(self.calibration);
        let channels = if measured.is_empty() { 0 } else { bounds.len() };
        let mut levels = vec![Level::new(self.settings.noise); channels];
        let mut rails = vec![Rails::UNSEEN; channels];
        let mut loudness = vec![Loudness::default(); channels.div_ceil(GROUP)];
        let mut stillness = vec![Stillness::default(); bounds.len()];
        let mut detector = Detector::new(bounds, segment.rows.clone());
        let mut spike_band = |tile: &Tile| {
            detector.observe(tile);
            if let rows @ [_, ..] = tile.within(&measured) {
                let squares = Level::observe(&mut levels[tile.channels.clone()], rows);
                loudness[tile.group()]
                    .observe(tile.first_row..tile.first_row + rows.len(), &squares);
            }
        };
        let mut raw = |row: usize, values: &[f32]| {
            Stillness::observe(&mut stillness, values);
            if measured.contains(&row) && row % RAIL_STRIDE < TILE {
                rails
                    .iter_mut()
                    .zip(values)
                    .for_each(|(rails, &value)| rails.observe(value));
            }
        };
        let any_missing = if with_lfp {
            let mut resampler = self.spool.resampler(segment);
            let mut slow = |tile: &Tile| resampler.observe(tile);
            let any_missing = self.scanner.scan(
                segment,
                &mut [(self.band, &mut spike_band), (self.low_pass, &mut slow)],
                &mut raw,
            )?;
            resampler.finish()?;
            any_missing
        } else {
            self.scanner
                .scan(segment, &mut [(self.band, &mut spike_band)], &mut raw)?
        };
        let signs = Signs { any_missing, stillness };
        Ok(Part { steps: detector.steps, levels, rails, loudness, signs })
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
