//! A grid moved in time: its later part, or its neural data delayed against its behavior.

use ndarray::{Axis, s};
use recording::{Counts, Features, Grid, Timeline};

/// The steps of a grid from `first` on.
pub(crate) fn tail(grid: &Grid, first: usize) -> Grid {
    let start = first
        .checked_sub(1)
        .map_or(grid.timeline.start, |before| grid.timeline.end(before));
    let timeline = Timeline { start, steps: grid.timeline.steps - first, ..grid.timeline };
    let moved = moved(grid, -(first as isize), timeline);
    Grid {
        behavior: grid.behavior.slice(s![first.., ..]).to_owned(),
        ..moved
    }
}

/// The neural data some steps later. Behavior and trials stay, and steps that nothing moves into
/// are missing.
pub(crate) fn delayed(grid: &Grid, delay: isize) -> Grid {
    moved(grid, delay, grid.timeline)
}

fn moved(grid: &Grid, delay: isize, timeline: Timeline) -> Grid {
    let source = |step: usize| {
        step.checked_add_signed(-delay)
            .filter(|&source| source < grid.timeline.steps)
    };
    let events = (0..timeline.steps).flat_map(|step| {
        let fired = source(step).map_or(&[][..], |source| grid.spikes.at(source));
        fired
            .iter()
            .map(move |&(unit, count)| (step as u32, unit, count))
    });
    let missing = (0..timeline.steps)
        .map(|step| source(step).is_none_or(|source| grid.spikes.is_missing(source)));
    let place = |(sample, step): (usize, &usize)| {
        Some((
            sample,
            step.checked_add_signed(delay)
                .filter(|&step| step < timeline.steps)?,
        ))
    };
    let (samples, steps): (Vec<usize>, _) = grid
        .fields
        .steps
        .iter()
        .enumerate()
        .filter_map(place)
        .unzip();
    Grid {
        timeline,
        spikes: Counts::new(
            grid.spikes.channels.clone(),
            timeline.steps,
            events.collect(),
            missing.collect(),
        ),
        fields: Features {
            channels: grid.fields.channels.clone(),
            steps,
            values: grid.fields.values.select(Axis(0), &samples),
            interval: grid.fields.interval,
        },
        targets: grid.targets.clone(),
        behavior: grid.behavior.clone(),
        trials: grid.trials.clone(),
        ..*grid
    }
}
