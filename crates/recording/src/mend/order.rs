//! Rows whose time is missing, wild, repeated or out of order.

use super::intervals::{Intervals, is_beat};
use crate::{Error, ErrorKind, Feedback, Result, seconds};

/// More rows than this that go back together, and then on, are a clock that has started again.
const MAX_WILD_RUN: usize = 4;

/// A time, and the row of the file that it belongs to.
type Stamp = (f64, usize);

/// The rows to keep, by ascending time; `None` if nothing is wrong with their order.
pub(super) fn restore(
    name: &str,
    times: &[f64],
    same: &dyn Fn(usize, usize) -> bool,
    feedback: &Feedback,
) -> Result<Option<Vec<Stamp>>> {
    let is_sound = times.iter().all(|time| time.is_finite()) && times.is_sorted();
    if is_sound && times.is_sorted_by(|a, b| a < b) && leading_zeros(times) == 0 {
        return Ok(None);
    }
    let stated = without_placeholders(times);
    let Some(intervals) = Intervals::of(&stated) else {
        return if is_sound { Ok(None) } else { Err(refusal(name, times, 0)) };
    };
    let mut good = longest_ascent(&stated);
    let mut rows = Rows { times: &stated, intervals, settled: vec![false; times.len()] };
    let mut copies = rows.remove_repeats(&mut good, same);
    if good.len() == times.len() {
        return Ok(None);
    }
    let used = stated
        .iter()
        .rposition(|time| time.is_finite())
        .map_or(0, |last| last + 1);
    if (good.len() + copies.len()) * 5 < used * 4 {
        return Err(refusal(name, times, 0));
    }
    for &row in good.iter().map(|(_, row)| row).chain(&copies) {
        rows.settled[row] = true;
    }
    let moved = rows.place_strays(&good, same, &mut copies);
    if let Some(row) = rows.restart() {
        return Err(refusal(name, times, row));
    }
    let timed = rows.time_by_position(&good);
    let lost: Vec<usize> = (0..times.len()).filter(|&row| !rows.settled[row]).collect();
    let rows_of = |stamps: &[Stamp]| stamps.iter().map(|stamp| stamp.1).collect::<Vec<_>>();
    for (what, rows) in [
        ("are out of order were put in their places", rows_of(&moved)),
        ("have a missing or wrong time were timed by their neighbours", rows_of(&timed)),
        ("repeat another were left out", copies),
        ("have no usable time were left out", lost),
    ] {
        let text = format!("rows of {name} (from 0) that {what}");
        feedback.note_names(&text, rows.iter().map(usize::to_string));
    }
    good.extend(moved.into_iter().chain(timed));
    good.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    Ok(Some(good))
}

/// How many of the first rows read 0 on a clock that is far from it.
fn leading_zeros(times: &[f64]) -> usize {
    let zeros = times.iter().take_while(|&&time| time == 0.0).count();
    match times[zeros..] {
        [first, .., last] if first > last - first && zeros * 20 <= times.len() => zeros,
        _ => 0,
    }
}

/// The times, with NaN for the zeros and infinities that stand for none.
fn without_placeholders(times: &[f64]) -> Vec<f64> {
    let mut stated = times.to_vec();
    stated[..leading_zeros(times)].fill(f64::NAN);
    let mut has_begun = false;
    for time in &mut stated {
        if !time.is_finite() || (has_begun && *time == 0.0) {
            *time = f64::NAN;
        } else {
            has_begun = *time > 0.0;
        }
    }
    stated
}

/// The most rows whose times never go back.
fn longest_ascent(times: &[f64]) -> Vec<Stamp> {
    let mut ends: Vec<usize> = Vec::new();
    let mut before = vec![None; times.len()];
    for (row, &time) in times
        .iter()
        .enumerate()
        .filter(|(_, time)| time.is_finite())
    {
        let length = ends.partition_point(|&end| times[end] <= time);
        before[row] = length.checked_sub(1).map(|shorter| ends[shorter]);
        match ends.get_mut(length) {
            Some(end) => *end = row,
            None => ends.push(row),
        }
    }
    let rows = std::iter::successors(ends.last().copied(), |&row| before[row]);
    let mut ascent: Vec<Stamp> = rows.map(|row| (times[row], row)).collect();
    ascent.reverse();
    ascent
}

struct Rows<'a> {
    times: &'a [f64],
    intervals: Intervals,
    /// Whether it is known what becomes of each row.
    settled: Vec<bool>,
}

impl Rows<'_> {
    /// Takes repeated times out of `good`, unless rounding or bursts made them. Gives the rows that
    /// are whole copies.
    fn remove_repeats(
        &self,
        good: &mut Vec<Stamp>,
        same: &dyn Fn(usize, usize) -> bool,
    ) -> Vec<usize> {
        let repeats: Vec<usize> = (1..good.len())
            .filter(|&at| good[at].0 == good[at - 1].0)
            .collect();
        let is_copy = |at: usize| same(good[at - 1].1, good[at].1);
        let are_faults = self.intervals.is_steady() && !is_beat(&repeats);
        if !are_faults && !repeats.iter().all(|&at| is_copy(at)) {
            return Vec::new();
        }
        let is_wide = |at: usize| {
            let pair = good.get(at.wrapping_sub(1)).zip(good.get(at));
            pair.is_some_and(|(a, b)| b.0 - a.0 > 1.5 * self.intervals.pace)
        };
        let mut copies = Vec::new();
        let mut keep = vec![true; good.len()];
        for at in repeats {
            let is_early = are_faults && is_wide(at - 1) && !is_wide(at + 1);
            keep[if is_early { at - 1 } else { at }] = false;
            if !(are_faults && (is_early || is_wide(at + 1))) && is_copy(at) {
                copies.push(good[at].1);
            }
        }
        let mut keep = keep.into_iter();
        good.retain(|_| keep.next().unwrap_or(true));
        copies
    }

    /// Gives the rows whose time fits a hole among the good ones, and adds copies to `copies`.
    fn place_strays(
        &mut self,
        good: &[Stamp],
        same: &dyn Fn(usize, usize) -> bool,
        copies: &mut Vec<usize>,
    ) -> Vec<Stamp> {
        let jitter = if self.intervals.is_steady() { self.intervals.jitter() } else { 0.0 };
        let room = (0.5 * self.intervals.quantile(0.1)).max(1.5 * jitter);
        let mut moved = Vec::new();
        for (row, &time) in self.times.iter().enumerate() {
            if self.settled[row] || time.is_nan() {
                continue;
            }
            let at = good.partition_point(|stamp| stamp.0 < time);
            let before = good.get(at.wrapping_sub(1)).map(|stamp| time - stamp.0);
            let after = good.get(at).map(|stamp| stamp.0 - time);
            let fits = match (before, after) {
                (Some(before), Some(after)) => room > 0.0 && before.min(after) > room,
                (Some(end), None) | (None, Some(end)) => {
                    end > room && end < 2.5 * self.intervals.pace
                }
                (None, None) => false,
            };
            if fits {
                moved.push((time, row));
            } else if after == Some(0.0) && same(good[at].1, row) {
                copies.push(row);
            } else {
                continue;
            }
            self.settled[row] = true;
        }
        // Rows that interleave with the good ones, off their beat, belong to another clock.
        for run in moved.chunk_by(|a, b| a.1 + 1 == b.1) {
            let place = |stamp: Stamp| good.partition_point(|good| good.0 < stamp.0);
            if run.len() > MAX_WILD_RUN && place(run[0]) != place(run[run.len() - 1]) {
                run.iter().for_each(|stamp| self.settled[stamp.1] = false);
            }
        }
        moved.retain(|stamp| self.settled[stamp.1]);
        moved
    }

    /// The first of many rows that have no place, although their times advance.
    fn restart(&self) -> Option<usize> {
        let advances = |row: usize| !self.settled[row] && self.times[row] > self.times[row - 1];
        let last = self.times.len().saturating_sub(MAX_WILD_RUN);
        (1..=last)
            .find(|&row| (row..row + MAX_WILD_RUN).all(advances))
            .map(|row| row - 1)
    }

    /// Times the unsettled rows where the good ones around them leave just enough room.
    fn time_by_position(&mut self, good: &[Stamp]) -> Vec<Stamp> {
        let Intervals { pace, long, .. } = self.intervals;
        let error = if self.intervals.is_steady() {
            4.0 * self.intervals.jitter()
        } else {
            long
        };
        let slack = error + 0.5 * pace;
        let mut timed = Vec::new();
        for pair in good.windows(2) {
            let (start, first) = pair[0];
            let (stop, last) = pair[1];
            let rows = (last - first) as f64;
            if (stop - start - rows * pace).abs() <= slack {
                let time = |row: usize| start + (stop - start) * (row - first) as f64 / rows;
                timed.extend((first + 1..last).map(|row| (time(row), row)));
            }
        }
        if let (Some(&(start, first)), Some(&(stop, last))) = (good.first(), good.last()) {
            if first <= MAX_WILD_RUN {
                timed.extend((0..first).map(|row| (start - (first - row) as f64 * pace, row)));
            }
            let rest = last + 1..self.times.len();
            if rest.len() <= MAX_WILD_RUN {
                timed.extend(rest.map(|row| (stop + (row - last) as f64 * pace, row)));
            }
        }
        timed.retain(|stamp| !self.settled[stamp.1]);
        timed.iter().for_each(|stamp| self.settled[stamp.1] = true);
        timed
    }
}

/// Names the first fault at or after row `from`.
fn refusal(name: &str, times: &[f64], from: usize) -> Error {
    let rate = format!("if the rows are evenly spaced, give --{name}-rate HZ");
    let back = (from.max(1)..times.len()).find(|&row| times[row] < times[row - 1]);
    let Some(row) = back else {
        let row = times
            .iter()
            .position(|time| !time.is_finite())
            .unwrap_or(from);
        let cause = format!("{name}/times holds {} in row {row}", times[row]);
        return ErrorKind::Malformed
            .because(cause, format!("{rate}; or else remove the rows that have no time"));
    };
    ErrorKind::Malformed.because(
        format!(
            "{name}/times goes back from {} to {} s in row {row}",
            seconds(times[row - 1]),
            seconds(times[row])
        ),
        format!(
            "a clock that restarts, wraps or counts from each trial needs the start of each part \
             added to its times; or, {rate}"
        ),
    )
}
