//! Finds the channels that are fit to be in the reference, and takes the reference off each row.

use std::ops::Range;

use rayon::prelude::*;
use recording::{Feedback, Result, Voltage, fail};

use super::absence::Habits;
use super::settings::{FieldSettings, Reference};
use crate::mend::Rows;
use crate::rails::Rails;

/// About this many samples are read at a time.
pub(super) const BLOCK_VALUES: usize = 1 << 18;

/// A step of the reference that is larger than this many standard deviations of a channel is a
/// jump.
const JUMP: f64 = 1.5;

fn rails(lfp: &Voltage, rows: usize) -> Result<Vec<Rails>> {
    let columns = lfp.scale.len();
    let length = (BLOCK_VALUES / columns).max(1);
    let of_block = |first: usize| {
        let span = first..rows.min(first + length);
        let mut rails = vec![Rails::UNSEEN; columns];
        let mut block = vec![0.0; span.len() * columns];
        lfp.source.read(span, &mut block)?;
        block.chunks(columns).for_each(|row| {
            rails
                .iter_mut()
                .zip(row)
                .for_each(|(rails, &x)| rails.observe(x))
        });
        Ok(rails)
    };
    let merge = |mut rails: Vec<Rails>, others: Vec<Rails>| {
        rails
            .iter_mut()
            .zip(&others)
            .for_each(|(rails, other)| rails.merge(other));
        Ok(rails)
    };
    (0..rows)
        .into_par_iter()
        .step_by(length)
        .map(of_block)
        .try_reduce(|| vec![Rails::UNSEEN; columns], merge)
}

pub(super) struct Montage {
    /// The channels that get features.
    pub kept: Vec<usize>,
    /// By channel. A flat channel is left as it is, since it would become a copy of the reference.
    pub flat: Vec<bool>,
    pool: Vec<usize>,
    scale: Vec<f32>,
    reference: Reference,
    habits: Habits,
    /// The rows at which the reference jumps, ascending.
    jumps: Vec<usize>,
}

impl Montage {
    /// `railed` lists channels that were found flat or saturated before they were low-passed.
    pub fn new(
        lfp: &Voltage,
        calibration: usize,
        railed: &[usize],
        settings: &FieldSettings,
        feedback: &Feedback,
    ) -> Result<Self> {
        let excluded = settings.exclude.choose("--exclude", &lfp.channels)?;
        let kept: Vec<usize> = (0..lfp.scale.len())
            .filter(|channel| !excluded.contains(channel))
            .collect();
        if kept.is_empty() {
            fail!(
                Setting,
                "no channel of lfp is left to make features from";
                "exclude fewer electrodes"
            );
        }
        let rails = rails(lfp, calibration)?;
        let flat: Vec<bool> = rails.iter().map(Rails::is_flat).collect();
        let saturated = |channel: usize| {
            !flat[channel] && (rails[channel].is_saturated() || railed.contains(&channel))
        };
        let names = |test: &dyn Fn(usize) -> bool| {
            kept.iter()
                .filter(|&&channel| test(channel))
                .map(|&channel| &lfp.channels.names[channel])
                .collect::<Vec<_>>()
        };
        feedback.note_names(
            "excluded from the reference and from fields",
            lfp.channels.names_of(&excluded),
        );
        feedback.note_names(
            "flat channels, left out of any reference",
            names(&|channel| flat[channel]),
        );
        feedback.note_names("saturated channels, left out of any reference", names(&saturated));
        let pool: Vec<usize> = kept
            .iter()
            .copied()
            .filter(|&channel| !flat[channel] && !saturated(channel))
            .collect();
        let mut reference = settings.reference;
        if pool.len() < 2 && reference != Reference::None {
            feedback.note(
                "no reference was taken off: it needs two usable channels, or one would \
                         be referenced to itself",
            );
            reference = Reference::None;
        }
        Ok(Self {
            kept,
            flat,
            pool,
            scale: lfp.scale.iter().map(|&scale| scale as f32).collect(),
            reference,
            habits: Habits::default(),
            jumps: Vec::new(),
        })
    }

    /// Prepares for offsets, and for the `missing` rows. Where a channel leaves or returns so far
    /// from its offset that the reference jumps even so, that row will be missing in all channels.
    pub fn allow_for(
        &mut self,
        lfp: &Voltage,
        calibration: usize,
        missing: &[Rows],
        feedback: &Feedback,
    ) -> Result<()> {
        let holes = self.pool.iter().flat_map(|&channel| &missing[channel]);
        let mut edges: Vec<usize> = holes.flat_map(|rows| [rows.start, rows.end]).collect();
        edges.retain(|row| (1..lfp.rows).contains(row));
        let is_median = self.reference == Reference::Median;
        if self.reference == Reference::None || (edges.is_empty() && !is_median) {
            return Ok(());
        }
        edges.sort_unstable();
        edges.dedup();
        self.habits = Habits::measure(lfp, calibration, &self.pool)?;
        if is_median && self.habits.centre_if_apart(&self.pool) {
            feedback
                .note("the channels have different offsets, so the median is taken without them");
        }
        let mut pair = vec![0.0; 2 * self.scale.len()];
        for row in edges {
            lfp.source.read(row - 1..row + 1, &mut pair)?;
            if f64::from(self.step(&mut pair).abs()) > JUMP * self.habits.spread {
                self.jumps.push(row);
            }
        }
        Ok(())
    }

    /// How far the reference moves between two stored rows because channels leave or return.
    fn step(&self, pair: &mut [f32]) -> f32 {
        let (before, after) = pair.split_at_mut(self.scale.len());
        self.to_microvolts(before);
        self.to_microvolts(after);
        let values = &mut Vec::new();
        let whole = self.level(after, values) - self.level(before, values);
        for (before, after) in before.iter_mut().zip(after.iter_mut()) {
            if !before.is_finite() || !after.is_finite() {
                *before = f32::NAN;
                *after = f32::NAN;
            }
        }
        whole - (self.level(after, values) - self.level(before, values))
    }

    pub fn jumps_in(&self, rows: &Range<usize>) -> &[usize] {
        let before = |end: usize| self.jumps.partition_point(|&row| row < end);
        &self.jumps[before(rows.start)..before(rows.end)]
    }

    fn to_microvolts(&self, row: &mut [f32]) {
        row.iter_mut()
            .zip(&self.scale)
            .for_each(|(x, scale)| *x *= scale);
    }

    /// Turns a row of stored values into referenced µV. It is missing if under two channels of the
    /// pool are there.
    pub fn apply(&self, row: &mut [f32], present: &mut Vec<f64>) {
        self.to_microvolts(row);
        if self.reference == Reference::None {
            return;
        }
        let level = self.level(row, present);
        row.iter_mut()
            .zip(&self.flat)
            .for_each(|(x, &flat)| *x -= if flat { 0.0 } else { level });
    }

    /// The usual case, in which every channel counts.
    fn whole_average(&self, row: &[f32]) -> Option<f32> {
        let average = || super::spectrum::sum(row, |x| x) / row.len() as f32;
        (self.pool.len() == row.len())
            .then(average)
            .filter(|average| average.is_finite())
    }

    fn level(&self, row: &[f32], values: &mut Vec<f64>) -> f32 {
        let mut of_pool =
            |centre: fn(&mut [f64]) -> f64| self.habits.level(row, &self.pool, values, centre);
        match self.reference {
            Reference::None => 0.0,
            Reference::Average => self
                .whole_average(row)
                .unwrap_or_else(|| of_pool(|values| numerics::stats::mean(values))),
            Reference::Median => of_pool(numerics::stats::median),
        }
    }
}
