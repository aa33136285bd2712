//! The times in a table's columns: numbers, times of day, or dates.

use std::cell::Cell;
use std::mem::discriminant;

use numerics::stats;
use recording::{Column, Feedback, Result, fail};

use super::columns::numbers;
use super::request::Wanted;
use crate::contents::Role;
use crate::delimited::is_missing;
use crate::stamp::{DAY, Stamp};

/// Times as a file has them, with the name that may give their unit.
pub(super) struct Times {
    pub name: String,
    pub values: Vec<f64>,
}

/// The first and last of the times of day that an import has read so far.
#[derive(Default)]
pub(super) struct Session(Cell<Option<(f64, f64)>>);

impl Session {
    /// Moves times of day by a day, if only then they fall in the session. Returns whether it did.
    fn join(&self, times: &mut [f64]) -> bool {
        let Some((first, last)) = stats::range(times.iter().copied().filter(|t| !t.is_nan()))
        else {
            return false;
        };
        let (start, stop) = self.0.get().unwrap_or((first, last));
        let overlaps = |shift: &f64| first + shift <= stop && start <= last + shift;
        let shift = [0.0, DAY, -DAY].into_iter().find(overlaps).unwrap_or(0.0);
        times.iter_mut().for_each(|time| *time += shift);
        self.0
            .set(Some((start.min(first + shift), stop.max(last + shift))));
        shift != 0.0
    }
}

/// Times of day and dates become seconds, and their name says so.
pub(super) fn times_of(
    column: &(String, Column),
    role: Role,
    wanted: &Wanted,
    session: &Session,
    feedback: &Feedback,
) -> Result<Times> {
    let name = &column.0;
    let cells = match &column.1 {
        Column::Text(cells)
            if cells
                .iter()
                .any(|cell| cell.contains(':') || Stamp::parse(cell).is_some()) =>
        {
            cells
        }
        _ => return Ok(Times { name: name.clone(), values: numbers(column)?.to_vec() }),
    };
    refuse_unit(name, role, wanted)?;
    let first = cells.iter().find_map(|cell| Stamp::parse(cell));
    let mut values = Vec::new();
    for (row, cell) in cells.iter().enumerate() {
        match Stamp::parse(cell) {
            Some(stamp) if first.as_ref().map(discriminant) == Some(discriminant(&stamp)) => {
                values.push(stamp.seconds());
            }
            None if is_missing(cell) => values.push(f64::NAN),
            _ => fail!(
                Malformed,
                "row {} of {name} is {cell:?}, which is not clearly a time on that column's clock",
                row + 1;
                "write all its times alike: as numbers, as 14:05:09.25, or as \
                 2024-03-05T14:05:09.25"
            ),
        }
    }
    let mut origin = "1970 (UTC, unless they give a zone)";
    if let Some(Stamp::Clock(_)) = first {
        origin = "0:00:00";
        if pass_midnight(&mut values, role) {
            feedback.note(format!("{name} is taken to pass midnight, and counts on from there"));
        }
        if session.join(&mut values) {
            feedback.note(format!("{name} is moved by a day, to meet the other times of day"));
        }
    }
    feedback.note(format!("{name} is read as seconds from {origin}"));
    Ok(Times { name: format!("{name} (s)"), values })
}

/// A clock or a calendar has its own unit, so a flag that gives another is a mistake.
fn refuse_unit(name: &str, role: Role, wanted: &Wanted) -> Result<()> {
    let is_counted = matches!(role, Role::Spikes | Role::Trials);
    let flag = match (wanted.per_second, wanted.options.rate) {
        (Some(unit), _) if unit != 1.0 => "time-unit",
        (_, Some(_)) if is_counted => "rate",
        _ => return Ok(()),
    };
    fail!(
        Setting,
        "{name} holds times of day or dates, which have their own unit";
        "leave out --{role}-{flag}"
    )
}

/// Adds the days that times of day leave out. Returns whether there were any.
fn pass_midnight(times: &mut [f64], role: Role) -> bool {
    if times.iter().any(|&time| time >= DAY + 1.0) {
        return false;
    }
    if role == Role::Spikes {
        return join_across_midnight(times);
    }
    let mut days = 0.0;
    let mut previous = f64::NAN;
    for time in times.iter_mut().filter(|time| !time.is_nan()) {
        if previous - *time > DAY / 2.0 {
            days += 1.0;
        } else if days > 0.0 && *time - previous > DAY - 3600.0 {
            // A row from just before midnight that is out of order.
            days -= 1.0;
        }
        previous = *time;
        *time += days * DAY;
    }
    days > 0.0
}

/// Spikes come in any order. Half a day without one is the time outside the session.
fn join_across_midnight(times: &mut [f64]) -> bool {
    let mut sorted: Vec<f64> = times
        .iter()
        .copied()
        .filter(|time| !time.is_nan())
        .collect();
    sorted.sort_by(f64::total_cmp);
    let Some(gap) = sorted.windows(2).find(|pair| pair[1] - pair[0] > DAY / 2.0) else {
        return false;
    };
    for time in times.iter_mut().filter(|time| **time <= gap[0]) {
        *time += DAY;
    }
    true
}

/// Puts each stop on the day of its start, or on the next, if both were times of day.
pub(super) fn stop_after_start(start: &[f64], stop: &mut [f64], stops: &Column) {
    let Column::Text(cells) = stops else { return };
    for ((start, stop), cell) in start.iter().zip(stop).zip(cells) {
        if let Some(Stamp::Clock(..DAY)) = Stamp::parse(cell) {
            let days = ((start - *stop) / DAY + 0.25).round();
            *stop += if days.is_finite() { days * DAY } else { 0.0 };
        }
    }
}
