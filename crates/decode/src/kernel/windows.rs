//! The windows of spikes and of field samples that the kernel decoder compares (Li et al. 2014,
//! section 2.3).

use std::borrow::Cow;
use std::ops::Range;

use numerics::columns::ColumnMeans;
use recording::{EDGE, Grid, Result, Steps, fail};

use super::tensor::{TensorKernel, Window};

/// The most spikes of one unit in one window. Comparing two windows costs the product of their
/// counts.
const MAX_SPIKES: usize = 1000;

/// Cuts windows from a grid, whose channels are matched to the kernel's by name.
pub struct Windows<'a> {
    kernel: &'a TensorKernel,
    grid: &'a Grid,
    /// Each unit's spikes, in seconds since the grid's start.
    times: Vec<Cow<'a, [f64]>>,
    /// The kernel's units among the grid's.
    units: Vec<usize>,
    /// The spikes per step that stand in for each unit where it is missing. Empty if none do.
    usual: Vec<f64>,
    columns: Vec<usize>,
    /// Steps from the decoded one to the end of the spike window, and of the field window.
    delays: [usize; 2],
}

impl<'a> Windows<'a> {
    /// The longer window ends `delay` seconds after the decoded step. The shorter one starts with
    /// it, as far as it can without ending before that step.
    pub fn new(kernel: &'a TensorKernel, grid: &'a Grid, delay: f64) -> Result<Self> {
        let mut times = Vec::new();
        let mut units = Vec::new();
        let mut columns = Vec::new();
        if let Some(spikes) = &kernel.spikes {
            units = grid.spikes.channels.find("units", &spikes.names)?;
            times = match &grid.spikes.times {
                Some(times) => units.iter().map(|&unit| Cow::from(&times[unit])).collect(),
                None => spread_counts(grid, &units)?,
            };
            let length = spikes.steps as f64 * grid.timeline.step;
            let crowded = |times: &Cow<[f64]>| {
                times
                    .windows(MAX_SPIKES + 1)
                    .any(|run| run[MAX_SPIKES] - run[0] < length)
            };
            if let Some(unit) = times.iter().position(crowded) {
                return too_many_spikes(&spikes.names[unit]);
            }
        }
        if let Some(fields) = &kernel.fields {
            columns = grid
                .fields
                .channels
                .find("lfp channels or field features", &fields.names)?;
            if let Some(interval) = grid
                .fields
                .interval
                .filter(|&interval| !fields.has_interval(interval))
            {
                fail!(
                    Setting,
                    "the model has a field sample every {} s, and the recording every {interval} s",
                    fields.interval;
                    "preprocess both recordings alike"
                );
            }
        }
        let lengths = kernel.lengths();
        let delay = grid.timeline.steps_for(delay).min(recording::MAX_STEPS);
        let delays = lengths.map(|length| delay.saturating_sub(kernel.longest() - length));
        Ok(Self {
            kernel,
            grid,
            times,
            units,
            usual: Vec::new(),
            columns,
            delays,
        })
    }

    /// Where a unit is missing, it is to fire evenly at its mean rate over some steps.
    pub fn filled_from_steps(mut self, steps: &Steps) -> Self {
        if self.lacks_counts() {
            let counts = self
                .grid
                .spikes
                .dense_of(&self.units, Vec::from_iter(steps.iter()).into_iter());
            self.usual = ColumnMeans::new(counts.view()).mean.to_vec();
        }
        self
    }

    /// The same with its mean rate in some windows.
    pub(super) fn filled_from_windows(mut self, windows: &[Window]) -> Self {
        if self.lacks_counts() {
            let steps = windows.len() as f64 * self.kernel.lengths()[0] as f64;
            for unit in 0..self.units.len() {
                let trains = windows.iter().filter_map(|window| window.spikes.get(unit));
                self.usual
                    .push(trains.map(Vec::len).sum::<usize>() as f64 / steps);
            }
        }
        self
    }

    fn lacks_counts(&self) -> bool {
        let counts = &self.grid.spikes;
        self.units.iter().any(|&unit| !counts.gaps(unit).is_empty())
            || self.grid.all_steps().any(|step| counts.is_missing(step))
    }

    /// The steps whose windows lie wholly within some steps.
    pub fn inside(&self, steps: &Range<usize>) -> Range<usize> {
        let scales = self
            .kernel
            .lengths()
            .into_iter()
            .zip(self.delays)
            .filter(|(length, _)| *length > 0);
        scales.fold(steps.clone(), |inner, (length, delay)| {
            inner
                .start
                .max((steps.start + length - 1).saturating_sub(delay))
                ..inner.end.min(steps.end.saturating_sub(delay))
        })
    }

    /// The window of a step. Outside `known` there are no spikes, and fields are at their mean, as
    /// they are where missing.
    pub fn at(&self, step: usize, known: &Range<usize>) -> Window {
        Window {
            spikes: self.spikes_before(step + 1 + self.delays[0], known),
            fields: self.fields_before(step + 1 + self.delays[1], known),
        }
    }

    fn spikes_before(&self, end: usize, known: &Range<usize>) -> Vec<Vec<f64>> {
        let length = self.kernel.lengths()[0];
        let step = self.grid.timeline.step;
        let edges =
            [end.saturating_sub(length), end].map(|edge| edge.clamp(known.start, known.end));
        let ages = |times: &Cow<[f64]>| {
            // The same arithmetic as the grid's, so that a spike on an edge falls in the same step.
            let [first, last] =
                edges.map(|edge| times.partition_point(|time| (time - EDGE) / step <= edge as f64));
            times[first..last]
                .iter()
                .map(|time| ((end as f64 - time / step) / length as f64).clamp(0.0, 1.0))
                .collect()
        };
        let mut trains: Vec<Vec<f64>> = self.times.iter().map(ages).collect();
        for ((train, &unit), &usual) in trains.iter_mut().zip(&self.units).zip(&self.usual) {
            let lacking = (edges[0]..edges[1]).filter(|&step| !self.grid.spikes.has(unit, step));
            let places = spread_evenly(&Vec::from_iter(lacking), usual);
            train.extend(
                places
                    .iter()
                    .map(|place| (end as f64 - place) / length as f64),
            );
            train.sort_by(|a, b| b.total_cmp(a));
        }
        trains
    }

    fn fields_before(&self, end: usize, known: &Range<usize>) -> Vec<f64> {
        let Some(scale) = &self.kernel.fields else { return Vec::new() };
        let fields = &self.grid.fields;
        let edges =
            [end.saturating_sub(scale.steps), end].map(|edge| edge.clamp(known.start, known.end));
        let rows = fields.samples_in(&(edges[0]..edges[1]));
        let unknown = ((end - edges[1].min(end)) as f64 * self.grid.timeline.step / scale.interval)
            .round() as usize;
        let slots = (0..scale.samples.saturating_sub(unknown)).rev();
        let mut values = vec![0.0; self.columns.len() * scale.samples];
        for (slot, row) in slots.zip(rows.rev()) {
            for (channel, &column) in self.columns.iter().enumerate() {
                let value =
                    (fields.values[[row, column]] - scale.mean[channel]) / scale.sd[channel];
                // The bound keeps squared distances finite; the kernel is 0 long before it.
                values[channel * scale.samples + slot] =
                    if value.is_nan() { 0.0 } else { value.clamp(-1e6, 1e6) };
            }
        }
        values
    }
}

/// Evenly spaced spikes in some steps, at a rate per step. Their times are in steps.
fn spread_evenly(steps: &[usize], rate: f64) -> Vec<f64> {
    let length = steps.len() as f64;
    let count = ((rate * length).round() as usize).min(MAX_SPIKES);
    let place = |spike: usize| {
        let along = (spike as f64 + 0.5) / count as f64 * length;
        steps[along as usize] as f64 + along.fract()
    };
    (0..count).map(place).collect()
}

/// Times for spikes of which only the step is known: evenly spread over it.
fn spread_counts(grid: &Grid, units: &[usize]) -> Result<Vec<Cow<'static, [f64]>>> {
    let slots = grid.spikes.positions(units);
    let mut times = vec![Vec::new(); units.len()];
    for step in grid.all_steps() {
        for &(unit, count) in grid.spikes.at(step) {
            let Some(slot) = slots[unit as usize] else { continue };
            let count = count.round() as usize;
            if count > MAX_SPIKES {
                return too_many_spikes(&grid.spikes.channels.names[unit as usize]);
            }
            let time = |spike: usize| {
                (step as f64 + (spike as f64 + 0.5) / count as f64) * grid.timeline.step
            };
            times[slot].extend((0..count).map(time));
        }
    }
    Ok(times.into_iter().map(Cow::from).collect())
}

fn too_many_spikes<T>(unit: &str) -> Result<T> {
    fail!(
        TooLarge,
        "{unit} has more than {MAX_SPIKES} spikes in one window";
        "use a shorter --spike-window or --step, or leave the unit out with --spike-channels"
    );
}
