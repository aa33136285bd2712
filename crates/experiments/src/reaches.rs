//! Trials as reaches in a plane: where each begins, and where its target lies.

use std::ops::Range;

use recording::{Column, Feedback, Grid, Result, Span, Trials, fail, list};

pub(crate) type Point = [f64; 2];

/// Where a recording keeps the cursor and the trials' targets.
#[derive(Clone, Debug)]
pub struct Plane {
    /// Two columns of the behavior. Empty: `x` and `y`, or else the first two.
    pub position: Vec<String>,
    /// One column of the trials that holds vectors, or two that hold numbers.
    pub goal: Vec<String>,
}

pub(crate) struct Reach {
    /// The trial's place in the recording, from 1.
    pub number: usize,
    pub span: Span,
    /// The cursor at the end of the trial's first step.
    pub origin: Point,
    pub goal: Point,
}

impl Reach {
    /// From a point to the target.
    pub fn way_from(&self, point: Point) -> Point {
        [self.goal[0] - point[0], self.goal[1] - point[1]]
    }
}

/// The usable trials of a grid that has all columns of the behavior.
pub(crate) struct Reaches<'a> {
    pub grid: &'a Grid,
    pub trials: Vec<Reach>,
    columns: [usize; 2],
}

impl<'a> Reaches<'a> {
    pub fn new(grid: &'a Grid, plane: &Plane, feedback: &Feedback) -> Result<Self> {
        let Some(trials) = &grid.trials else {
            fail!(
                Missing,
                "the recording has no trials";
                "import it with --trials, with each trial's target position"
            );
        };
        let columns = position_columns(grid, &plane.position, feedback)?;
        let goals = goals(trials, &plane.goal, columns, grid.targets.len())?;
        let mut reaches = Self { grid, trials: Vec::new(), columns };
        for (number, ((&start, &stop), goal)) in
            (1..).zip(trials.start.iter().zip(&trials.stop).zip(goals))
        {
            let span = Span { start, stop };
            let first = grid
                .timeline
                .steps_in(span)
                .next()
                .filter(|_| start >= grid.timeline.start - recording::EDGE);
            let reach =
                first.map(|step| Reach { number, span, origin: reaches.cursor(step), goal });
            reaches
                .trials
                .extend(reach.filter(|reach| length(reach.way_from(reach.origin)).is_normal()));
        }
        let used = reaches.trials.len();
        let all = trials.start.len();
        let reason = "begin outside the span, lack a target or a starting position, or begin on \
                      their target";
        if used == 0 {
            fail!(
                Missing,
                "all {all} trials {reason}";
                "check --goal, --position, --from and --to"
            );
        }
        if used < all {
            feedback.note(format!("{} of {all} trials are left out: they {reason}", all - used));
        }
        Ok(reaches)
    }

    pub fn cursor(&self, step: usize) -> Point {
        self.columns
            .map(|column| self.grid.behavior[[step, column]])
    }

    /// The steps that end between two times after a trial's start, and within the trial.
    pub fn steps(&self, reach: &Reach, from: f64, to: f64) -> Range<usize> {
        let Span { start, stop } = reach.span;
        self.grid
            .timeline
            .steps_in(Span { start: stop.min(start + from), stop: stop.min(start + to) })
    }
}

pub(crate) fn length([x, y]: Point) -> f64 {
    x.hypot(y)
}

/// The positions of the two names that a flag gives.
pub(crate) fn find_pair(flag: &str, wanted: &[String], names: &[String]) -> Result<[usize; 2]> {
    let found: Vec<_> = wanted
        .iter()
        .map(|name| names.iter().position(|present| present == name))
        .collect();
    match found[..] {
        [Some(x), Some(y)] if x != y => Ok([x, y]),
        _ => {
            fail!(
                Setting,
                "{flag} is {}, which are not two different names among: {}",
                wanted.join(","),
                list(names);
                "name the horizontal and the vertical one, as {flag} A,B"
            )
        }
    }
}

fn position_columns(grid: &Grid, wanted: &[String], feedback: &Feedback) -> Result<[usize; 2]> {
    let [first, second, ..] = &grid.targets[..] else {
        fail!(
            Missing,
            "directions need two columns of behavior, and the recording has {}", grid.targets.len();
            "import the position of the hand or cursor with --behavior"
        );
    };
    if !wanted.is_empty() {
        return find_pair("--position", wanted, &grid.targets);
    }
    Ok(
        find_pair("--position", &["x".into(), "y".into()], &grid.targets).unwrap_or_else(|_| {
            feedback.note(format!(
                "{first} and {second} are taken as the position; --position chooses others"
            ));
            [0, 1]
        }),
    )
}

/// Each trial's target. A vector holds the two coordinates, or one value for each of the behavior's
/// `width` columns.
fn goals(
    trials: &Trials,
    names: &[String],
    columns: [usize; 2],
    width: usize,
) -> Result<Vec<Point>> {
    let found: Vec<_> = names.iter().map(|name| trials.columns.get(name)).collect();
    match found[..] {
        [Some(Column::Numbers(x)), Some(Column::Numbers(y))] => {
            Ok(x.iter().zip(y).map(|(&x, &y)| [x, y]).collect())
        }
        [Some(Column::Vectors(values))] if [width, 2].contains(&values.ncols()) => {
            let columns = if values.ncols() == width { columns } else { [0, 1] };
            Ok(values
                .rows()
                .into_iter()
                .map(|row| columns.map(|column| row[column]))
                .collect())
        }
        _ => {
            fail!(
                Missing,
                "--goal {} does not give the trials' target positions", names.join(",");
                "name one column with 2 values a trial (or one for each column of the behavior), \
                 or two columns of numbers; the trials have: {}",
                list(trials.columns.keys())
            )
        }
    }
}
