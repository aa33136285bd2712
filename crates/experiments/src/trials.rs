//! The performance of a recording's trials. The measures are `decode::Target::measure`
//! (crates/decode/src/acquisition.rs), which the closed loop shares.

use decode::{Acquisition, Target};
use recording::{EDGE, Feedback, Grid, Result};

use crate::reaches::{Plane, Point, Reach, Reaches};
use crate::{Cell, Experiment, Row};

/// What counts as acquiring a target.
#[derive(Clone, Debug)]
pub struct TrialSettings {
    /// The behavior and the trials' columns that hold the cursor and the target.
    pub plane: Plane,
    /// Half the width of a target, in the units of the position.
    pub radius: f64,
    /// Whether a target is a square along the axes, not a disc.
    pub square: bool,
    /// Seconds.
    pub hold: f64,
}

/// The measures of each recorded reach, as a single job.
pub struct TrialMeasures<'a> {
    reaches: Reaches<'a>,
    settings: &'a TrialSettings,
}

impl<'a> TrialMeasures<'a> {
    /// Finds the reaches, and refuses a grid that has none.
    pub fn new(grid: &'a Grid, settings: &'a TrialSettings, feedback: &Feedback) -> Result<Self> {
        Ok(Self {
            reaches: Reaches::new(grid, &settings.plane, feedback)?,
            settings,
        })
    }

    /// The cursor at each step's end from the trial's start to its stop, unless part of that is
    /// unknown.
    fn path(&self, reach: &Reach) -> Option<Vec<Point>> {
        let timeline = &self.reaches.grid.timeline;
        let steps = timeline.steps_in(reach.span);
        let whole =
            reach.span.stop < timeline.start + (timeline.steps + 1) as f64 * timeline.step - EDGE;
        // The step before is the one that ends at the start. The first step of all has none, and
        // stands in for it.
        let before = Some(self.reaches.cursor(steps.start.saturating_sub(1))).filter(is_known);
        let path: Vec<Point> = [before.unwrap_or(reach.origin)]
            .into_iter()
            .chain(steps.map(|step| self.reaches.cursor(step)))
            .collect();
        (whole && path.iter().all(is_known)).then_some(path)
    }
}

fn is_known(point: &Point) -> bool {
    point.iter().all(|value| value.is_finite())
}

impl Experiment for TrialMeasures<'_> {
    fn columns(&self) -> Vec<String> {
        tables::TRIALS.after_recording(&[])
    }

    fn jobs(&self) -> usize {
        1
    }

    fn run(&self, jobs: &[usize], feedback: &Feedback) -> Result<Vec<Vec<Row>>> {
        let TrialSettings { radius, square, hold, .. } = *self.settings;
        let mut rows = Vec::new();
        let mut acquired = None::<&Reach>;
        for reach in &self.reaches.trials {
            let Some(path) = self.path(reach) else { continue };
            let previous = acquired
                .filter(|last| last.number + 1 == reach.number)
                .map(|last| last.goal);
            let target = Target { centre: reach.goal, radius, square, hold };
            let measures = target.measure(&path, self.reaches.grid.timeline.step, previous);
            acquired = measures.map(|_| reach);
            let start = reach.span.start;
            let success = usize::from(measures.is_some());
            let mut row: Row = vec![
                reach.number.into(),
                start.into(),
                success.into(),
                (reach.span.stop - start).into(),
            ];
            row.extend(Acquisition::values(measures).map(Cell::from));
            rows.push(row);
        }
        let lost = self.reaches.trials.len() - rows.len();
        if lost > 0 {
            feedback.note(format!(
                "{lost} trials are left out: the position is missing in them, or they end after \
                 the span"
            ));
        }
        if rows.iter().all(|row| row[2] == Cell::Integer(0)) {
            feedback.note(
                "no target was held; check --hold, and that --radius is in the units of \
                         the position"
                    .to_owned(),
            );
        }
        Ok(jobs.iter().map(|_| rows.clone()).collect())
    }
}
