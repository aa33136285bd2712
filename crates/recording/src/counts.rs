//! Spike counts on the step grid, stored sparsely: most units are silent in most steps.

use std::ops::Range;

use ndarray::Array2;

use crate::Channels;

#[derive(Clone, Debug, Default)]
pub struct Counts {
    pub channels: Channels,
    /// Step k has the entries `offsets[k]..offsets[k + 1]`.
    offsets: Vec<usize>,
    /// Unit and count, in the order of units within each step.
    entries: Vec<(u32, f32)>,
    /// Steps in which nothing was recorded, which is not the same as silence. Empty if there are
    /// none.
    missing: Vec<bool>,
    /// Each unit's spikes in seconds since the grid's start, ascending, where they were asked for.
    pub times: Option<Vec<Vec<f64>>>,
}

impl Counts {
    /// From (step, unit, count) in any order, with steps below `steps`. `missing` is empty or has
    /// one flag a step.
    pub fn new(
        channels: Channels,
        steps: usize,
        mut events: Vec<(u32, u32, f32)>,
        mut missing: Vec<bool>,
    ) -> Self {
        if !missing.contains(&true) {
            missing.clear();
        }
        events.sort_by_key(|&(step, unit, _)| (step, unit));
        let mut offsets = vec![0; steps + 1];
        let mut entries = Vec::with_capacity(events.len());
        for same in events.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (step, unit, _) = same[0];
            if missing.get(step as usize) != Some(&true) {
                entries.push((unit, same.iter().map(|event| event.2).sum()));
                offsets[step as usize + 1] += 1;
            }
        }
        for step in 0..steps {
            offsets[step + 1] += offsets[step];
        }
        Self { channels, offsets, entries, missing, times: None }
    }

    /// The units that fired in a step, and how often.
    #[inline(always)]
    pub fn at(&self, step: usize) -> &[(u32, f32)] {
        &self.entries[self.offsets[step]..self.offsets[step + 1]]
    }

    #[inline(always)]
    pub fn is_missing(&self, step: usize) -> bool {
        self.missing.get(step) == Some(&true)
    }

    /// Some of the units, in the given order.
    pub(crate) fn subset(&self, units: &[usize]) -> Self {
        let position = self.positions(units);
        let steps = self.offsets.len() - 1;
        let events = (0..steps).flat_map(|step| {
            let position = &position;
            self.at(step).iter().filter_map(move |&(unit, n)| {
                Some((step as u32, position[unit as usize]? as u32, n))
            })
        });
        let times = self
            .times
            .as_ref()
            .map(|times| units.iter().map(|&unit| times[unit].clone()).collect());
        Self {
            times,
            ..Self::new(self.channels.subset(units), steps, events.collect(), self.missing.clone())
        }
    }

    /// For each unit, its position in `units`.
    pub fn positions(&self, units: &[usize]) -> Vec<Option<usize>> {
        let mut position = vec![None; self.channels.len()];
        units
            .iter()
            .enumerate()
            .for_each(|(index, &unit)| position[unit] = Some(index));
        position
    }

    /// [step, unit], with NaN in missing steps.
    pub fn dense(&self, steps: Range<usize>) -> Array2<f64> {
        let mut counts = Array2::zeros((steps.len(), self.channels.len()));
        for (mut row, step) in counts.rows_mut().into_iter().zip(steps) {
            if self.is_missing(step) {
                row.fill(f64::NAN);
            }
            self.at(step)
                .iter()
                .for_each(|&(unit, count)| row[unit as usize] = f64::from(count));
        }
        counts
    }
}
