//! The velocity that the subject meant: toward the target, and zero while holding (Stavisky et al.
//! 2015).

use ndarray::{Array2, Axis, s};
use recording::{Column, Feedback, Grid, Result, Span, Trials, fail, list};

use crate::Steps;

pub(super) struct Intention {
    /// Positions, then their velocities.
    pub names: Vec<String>,
    /// [step, state], with NaN outside the trials.
    pub states: Array2<f64>,
}

impl Intention {
    pub fn new(grid: &Grid, training: &Steps, radius: f64, feedback: &Feedback) -> Result<Self> {
        let Some((trials, goals)) = grid
            .trials
            .as_ref()
            .and_then(|trials| Some((trials, goals(grid, trials)?)))
        else {
            fail!(
                Missing,
                "fit-kf needs trials with target positions, and the recording has none";
                "add trials with a column `target` (a position a trial), or `target_<name>` for \
                 each position; or use --decoder hybrid-kf"
            );
        };
        let d = goals.ncols();
        let (names, velocity) = velocities(grid, training, d)?;
        feedback.note(format!(
            "fit-kf takes {} as the position, and {} as its velocity",
            list(&names[..d]),
            list(&names[d..])
        ));
        let holds = numbers(trials, "hold_start");
        if holds.is_none() && radius == 0.0 {
            feedback.note(
                "fit-kf knows of no hold epochs; give --target-radius, or a column hold_start \
                     of the trials",
            );
        }
        let mut states = Array2::from_elem((grid.timeline.steps, 2 * d), f64::NAN);
        for (trial, goal) in goals
            .rows()
            .into_iter()
            .enumerate()
            .filter(|(_, goal)| goal.iter().all(|v| v.is_finite()))
        {
            for step in grid
                .timeline
                .steps_in(Span { start: trials.start[trial], stop: trials.stop[trial] })
            {
                let position = grid.behavior.slice(s![step, ..d]);
                let velocity = velocity.row(step);
                let way = &goal - &position;
                let distance = way.dot(&way).sqrt();
                let speed = velocity.dot(&velocity).sqrt();
                let holding = distance <= radius
                    || holds.is_some_and(|holds| grid.timeline.end(step) > holds[trial]);
                states.slice_mut(s![step, ..d]).assign(&position);
                states
                    .slice_mut(s![step, d..])
                    .assign(&(way * if holding { 0.0 } else { speed / distance }));
            }
        }
        Ok(Self { names, states })
    }
}

fn numbers<'a>(trials: &'a Trials, name: &str) -> Option<&'a Vec<f64>> {
    match trials.columns.get(name)? {
        Column::Numbers(values) => Some(values),
        _ => None,
    }
}

/// [trial, dimension].
fn goals(grid: &Grid, trials: &Trials) -> Option<Array2<f64>> {
    let mut named: Vec<_> = grid
        .targets
        .iter()
        .map_while(|name| numbers(trials, &format!("target_{name}")))
        .collect();
    if named.is_empty() {
        match trials.columns.get("target")? {
            Column::Vectors(values) => return Some(values.clone()),
            Column::Numbers(values) => named.push(values),
            Column::Text(_) => return None,
        }
    }
    Some(Array2::from_shape_fn((trials.start.len(), named.len()), |(trial, i)| {
        named[i][trial]
    }))
}

/// The names of all states, and the velocity: as recorded, or else the change of position within
/// the training steps.
fn velocities(grid: &Grid, training: &Steps, d: usize) -> Result<(Vec<String>, Array2<f64>)> {
    let targets = &grid.targets;
    if targets.len() != d && targets.len() != 2 * d {
        fail!(
            Setting,
            "the trials' target positions have {d} dimensions, but the behavior to decode is {}",
            list(targets);
            "give --targets the {d} positions, in the order of the trials' targets, and \
             optionally then their velocities"
        );
    }
    let mut change = Array2::from_elem((grid.timeline.steps, d), f64::NAN);
    for step in training.with_previous() {
        (0..d).for_each(|i| {
            change[[step, i]] =
                (grid.behavior[[step, i]] - grid.behavior[[step - 1, i]]) / grid.timeline.step
        });
    }
    if targets.len() == d {
        return Ok((
            targets
                .iter()
                .cloned()
                .chain(targets.iter().map(|name| format!("{name}_velocity")))
                .collect(),
            change,
        ));
    }
    let recorded = grid.behavior.slice(s![.., d..]).to_owned();
    for (i, (change, recorded)) in change
        .axis_iter(Axis(1))
        .zip(recorded.axis_iter(Axis(1)))
        .enumerate()
    {
        let pairs = change
            .iter()
            .zip(recorded)
            .filter(|(a, b)| !(*a * *b).is_nan());
        let (cross, squares) =
            pairs.fold((0.0, 0.0), |(cross, squares), (a, b)| (cross + a * b, squares + b * b));
        if squares > 0.0 && !(0.5..2.0).contains(&(cross / squares)) {
            fail!(
                Setting,
                "{} is not the change of {} in a second", targets[d + i], targets[i];
                "give --targets the positions alone, or the positions and then their velocities \
                 in the same order"
            );
        }
    }
    Ok((targets.clone(), recorded))
}
