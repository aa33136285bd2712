//! Spike counts on the step grid, stored sparsely: most units are silent in most steps.

use std::ops::Range;

use ndarray::Array2;

use crate::{Channels, EDGE};

/// The spikes of each unit in each step.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// The units.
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

    /// Whether spikes were not recorded in a step.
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
        self.dense_of(&Vec::from_iter(0..self.channels.len()), steps)
    }

    /// The same for some units, in any steps.
    pub fn dense_of(
        &self,
        units: &[usize],
        steps: impl ExactSizeIterator<Item = usize>,
    ) -> Array2<f64> {
        let mut reader = self.reader(units);
        let mut dense = Array2::from_elem((steps.len(), units.len()), f64::NAN);
        for (mut row, step) in dense.rows_mut().into_iter().zip(steps) {
            if let Some(counts) = reader.at(step) {
                row.assign(&ndarray::aview1(counts));
            }
        }
        dense
    }

    /// Gives the counts of some units one step at a time.
    pub fn reader(&self, units: &[usize]) -> CountReader<'_> {
        let spare = units.len();
        let slots = self
            .positions(units)
            .into_iter()
            .map(|slot| slot.unwrap_or(spare));
        CountReader {
            counts: self,
            slots: slots.collect(),
            row: vec![0.0; spare + 1],
        }
    }

    /// Step k of the result is step `sources[k]`, or missing. Spike times move with their step,
    /// which lasts `length` seconds.
    pub(crate) fn rearranged(&self, sources: &[Option<usize>], length: f64) -> Self {
        let mut events = Vec::new();
        let mut missing = Vec::new();
        let mut places = vec![None; self.offsets.len() - 1];
        for (step, source) in sources.iter().enumerate() {
            missing.push(source.is_none_or(|source| self.is_missing(source)));
            if let Some(source) = *source {
                places[source] = Some(step);
                events.extend(
                    self.at(source)
                        .iter()
                        .map(|&(unit, n)| (step as u32, unit, n)),
                );
            }
        }
        let mut moved = Self::new(self.channels.clone(), sources.len(), events, missing);
        if let Some(times) = &self.times {
            moved.times = Some(
                times
                    .iter()
                    .map(|unit| moved_times(unit, &places, length))
                    .collect(),
            );
        }
        moved
    }

    /// The first `steps`, with some units at their mean count in them. Spike times
    /// have no mean: there these units fall silent, and the others keep their timing.
    pub(crate) fn held_at_mean(&self, units: &[usize], steps: usize) -> Self {
        let position = self.positions(units);
        let mut totals = vec![0.0; units.len()];
        let mut events = Vec::new();
        for step in 0..steps {
            for &(unit, count) in self.at(step) {
                match position[unit as usize] {
                    Some(held) => totals[held] += f64::from(count),
                    None => events.push((step as u32, unit, count)),
                }
            }
        }
        let recorded = (0..steps).filter(|&step| !self.is_missing(step)).count();
        let mut times = self.times.clone();
        for (&unit, total) in units.iter().zip(totals) {
            let mean = (total / recorded.max(1) as f64) as f32;
            events.extend((0..steps).map(|step| (step as u32, unit as u32, mean)));
            if let Some(times) = &mut times {
                times[unit].clear();
            }
        }
        let all = self.offsets.len() - 1;
        Self {
            times,
            ..Self::new(self.channels.clone(), all, events, self.missing.clone())
        }
    }
}

/// One unit's spike times, with those of step k moved to step `places[k]`.
fn moved_times(times: &[f64], places: &[Option<usize>], length: f64) -> Vec<f64> {
    let mut moved = Vec::new();
    for time in times {
        let step = (((time - EDGE) / length).ceil() - 1.0) as usize;
        if let Some(&Some(place)) = places.get(step) {
            moved.push(time + (place as f64 - step as f64) * length);
        }
    }
    moved.sort_by(f64::total_cmp);
    moved
}

/// The counts of some units as one dense row per step.
pub struct CountReader<'a> {
    counts: &'a Counts,
    /// Each unit's place in the row. The other units share one more, which saves a branch per
    /// spike.
    slots: Vec<usize>,
    row: Vec<f64>,
}

impl CountReader<'_> {
    /// One count per unit; `None` if spikes were not recorded in this step.
    #[inline]
    pub fn at(&mut self, step: usize) -> Option<&[f64]> {
        if self.counts.is_missing(step) {
            return None;
        }
        let units = self.row.len() - 1;
        if units > 0 {
            self.row.fill(0.0);
            for &(unit, count) in self.counts.at(step) {
                self.row[self.slots[unit as usize]] = f64::from(count);
            }
        }
        Some(&self.row[..units])
    }
}
