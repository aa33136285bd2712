//! How much, how accurately and how late spikes and fields push a cursor (Stavisky et al. 2015,
//! figure 7).

use std::ops::Range;

use decode::{Model, Pushes};
use ndarray::Array2;
use numerics::stats;
use recording::{EDGE, Feedback, Grid, Result, fail, seconds};

use crate::reaches::{Plane, Point, Reach, Reaches, find_pair, length};
use crate::{Cell, Experiment, Row};

/// The target's radius where none is given, as a share of the trial's starting distance.
const RADIUS_SHARE: f64 = 0.2;

/// Which part of each reach is measured, and how.
#[derive(Clone, Debug)]
pub struct PushSettings {
    /// The behavior and the trials' columns that hold the cursor and the target.
    pub plane: Plane,
    /// The model's two states that move the cursor.
    pub velocity: Vec<String>,
    /// Seconds after a trial's start at which its epoch begins.
    pub epoch_start: f64,
    /// Seconds.
    pub max_lag: f64,
    /// The epoch ends when the cursor first comes this near to the target.
    pub radius: Option<f64>,
}

/// The pushes of a model's signals over the reaches of a recording, as a single job.
pub struct Push<'a> {
    decoder: &'static str,
    reaches: Reaches<'a>,
    /// The steps of each reach that count.
    epochs: Vec<Range<usize>>,
    /// The push, [step, state], of each signal that the model uses.
    signals: Vec<(&'static str, Array2<f64>)>,
    velocity: [usize; 2],
    /// Steps.
    max_lag: usize,
}

impl<'a> Push<'a> {
    /// Runs the model, and finds the epoch of each reach.
    pub fn new(
        grid: &'a Grid,
        model: &Model,
        settings: &PushSettings,
        feedback: &Feedback,
    ) -> Result<Self> {
        let reaches = Reaches::new(grid, &settings.plane, feedback)?;
        // Every lag is judged on the same steps, and looks back no further than the trial's start.
        let start = settings.epoch_start.max(settings.max_lag);
        let epoch = |reach: &Reach| {
            let radius = settings
                .radius
                .unwrap_or(RADIUS_SHARE * length(reach.way_from(reach.origin)));
            let arrived = |step: &usize| length(reach.way_from(reaches.cursor(*step))) <= radius;
            let steps = reaches.steps(reach, start, f64::INFINITY);
            steps.start
                ..reaches
                    .steps(reach, 0.0, f64::INFINITY)
                    .find(arrived)
                    .unwrap_or(steps.end)
        };
        let epochs: Vec<_> = reaches.trials.iter().map(epoch).collect();
        if epochs.iter().all(Range::is_empty) {
            fail!(
                Setting,
                "every trial has ended, or reached its target, within {} s", seconds(start);
                "use a smaller --epoch-start, --max-lag or --radius"
            );
        }
        let Pushes { states, spikes, fields } = model.pushes(grid, feedback)?;
        let signals = [("spikes", spikes), ("fields", fields)];
        Ok(Self {
            decoder: model.decoder.name(),
            reaches,
            epochs,
            signals: signals
                .into_iter()
                .filter_map(|(name, push)| Some((name, push?)))
                .collect(),
            velocity: find_pair("--velocity", &settings.velocity, &states)?,
            max_lag: ((settings.max_lag + EDGE) / grid.timeline.step) as usize,
        })
    }

    fn at(&self, push: &Array2<f64>, step: usize) -> Point {
        self.velocity.map(|state| push[[step, state]])
    }

    /// A measure's mean over the epoch of each trial that has it.
    fn by_trial(&self, measure: impl Fn(&Reach, usize) -> f64) -> Vec<f64> {
        let trials = self.reaches.trials.iter().zip(&self.epochs);
        let means = trials.map(|(reach, epoch)| {
            stats::mean_present(epoch.clone().map(|step| measure(reach, step)))
        });
        means.filter(|mean| !mean.is_nan()).collect()
    }

    /// Degrees between a push and the way to the target from where the cursor was `lag` steps
    /// before.
    fn angular_errors(&self, push: &Array2<f64>, lag: usize) -> Vec<f64> {
        self.by_trial(|reach, step| {
            let way = step
                .checked_sub(lag)
                .map(|earlier| reach.way_from(self.reaches.cursor(earlier)));
            way.map_or(f64::NAN, |way| angle_between(self.at(push, step), way))
        })
    }

    fn rows(&self, signal: &str, push: &Array2<f64>, feedback: &Feedback) -> Vec<Row> {
        let summary =
            |values: &[f64]| [stats::mean(values), stats::standard_error(values)].map(Cell::from);
        let time = |lag: usize| (lag as f64 * self.reaches.grid.timeline.step * 1e9).round() / 1e9;
        let total = |step| {
            self.signals
                .iter()
                .map(|(_, push)| length(self.at(push, step)))
                .sum::<f64>()
        };
        let shares = self.by_trial(|_, step| length(self.at(push, step)) / total(step));
        let errors: Vec<_> = (0..=self.max_lag)
            .map(|lag| self.angular_errors(push, lag))
            .collect();
        let means = errors
            .iter()
            .map(|errors| stats::mean(errors))
            .enumerate()
            .filter(|(_, mean)| !mean.is_nan());
        let best = means.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(lag, _)| lag);
        if self.max_lag > 0 && best == Some(self.max_lag) {
            feedback.note_names(
                "the error is least at --max-lag, so the control lag may be longer for",
                [signal],
            );
        }
        let row = |(lag, errors): (usize, &Vec<f64>)| {
            let mut row: Row = vec![self.decoder.into(), signal.into(), time(lag).into()];
            row.extend(summary(&shares).into_iter().chain(summary(errors)));
            row.extend([best.map_or(f64::NAN, time).into(), errors.len().into()]);
            row
        };
        errors.iter().enumerate().map(row).collect()
    }
}

/// From 0 to 180 degrees; NaN if either vector has no direction.
fn angle_between(a: Point, b: Point) -> f64 {
    let cross = a[0] * b[1] - a[1] * b[0];
    let dot = a[0] * b[0] + a[1] * b[1];
    if cross == 0.0 && dot == 0.0 {
        f64::NAN
    } else {
        cross.abs().atan2(dot).to_degrees()
    }
}

impl Experiment for Push<'_> {
    fn columns(&self) -> Vec<String> {
        tables::PUSH.after_recording(&[])
    }

    fn jobs(&self) -> usize {
        1
    }

    fn run(&self, jobs: &[usize], feedback: &Feedback) -> Result<Vec<Vec<Row>>> {
        let rows: Vec<Row> = self
            .signals
            .iter()
            .flat_map(|(name, push)| self.rows(name, push, feedback))
            .collect();
        Ok(vec![rows; jobs.len()])
    }
}
