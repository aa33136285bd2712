//! The clock of a stream, from the sample numbers and the timestamps beside its samples.

use std::ops::Range;
use std::path::Path;

use recording::{Result, fail};

use crate::npy::Npy;
use crate::rig::signals::Signals;
use crate::rig::{file_name, within};

pub(super) const HELP: &str = "use the recording's folder as Open Ephys wrote it";

/// The lists have a value per sample, so they are searched this many values at a time.
const BLOCK: usize = 1 << 14;

/// The timestamp of a sample that came while its stream was not synchronised.
const UNSYNCHRONISED: f64 = -1.0;

/// From GUI 0.6 `timestamps.npy` has seconds on the clock that the streams share. Before, it had
/// the sample numbers.
pub(super) fn set(signals: &mut Signals, folder: &Path) -> Result<()> {
    let name = file_name(folder);
    let stamps = open(&folder.join("timestamps.npy"))?;
    let (numbers, seconds) = match (open(&folder.join("sample_numbers.npy"))?, stamps) {
        (Some(numbers), seconds) => (numbers, seconds),
        (None, Some(numbers)) if numbers.holds_integers() => {
            (numbers, open(&folder.join("synchronized_timestamps.npy"))?)
        }
        (None, Some(_)) => fail!(Missing, "{name} has no sample_numbers.npy"; "{HELP}"),
        (None, None) => {
            signals.notes.push(format!(
                "{name} has no sample numbers: time starts at 0 s, and gaps cannot be seen"
            ));
            return Ok(());
        }
    };
    let count = numbers.len();
    let rows = longest_rise(&numbers)?;
    if 2 * rows.len() < count {
        fail!(Malformed, "the sample numbers of {name} go back or repeat"; "{HELP}");
    }
    if rows.len() < count {
        signals.notes.push(format!(
            "the sample numbers of {name} restart: the {} samples from row {} are read, and the \
             other {} are left out",
            rows.len(),
            rows.start,
            count - rows.len()
        ));
        signals.kept = Some(rows.clone());
    }
    signals.promised = Some(count);
    signals.start = at(&numbers, rows.start)? / signals.rate;
    if let Some(seconds) = seconds
        && !synchronise(signals, &name, &numbers, &seconds, &rows)?
    {
        signals.notes.push(format!(
            "{name} was never synchronised with the other streams, or its timestamps do not fit \
             its samples: its times come from its own sample numbers, and may be offset from theirs"
        ));
    }
    keep_gaps(signals, &name, numbers, rows)
}

fn open(path: &Path) -> Result<Option<Npy>> {
    if !path.is_file() {
        return Ok(None);
    }
    let file = Npy::open(path).map_err(|error| within(path, error))?;
    Ok((file.len() > 0).then_some(file))
}

fn at(list: &Npy, row: usize) -> Result<f64> {
    Ok(list.values(row..row + 1)?[0])
}

/// How many sample numbers are skipped within `rows`.
fn skipped(numbers: &Npy, rows: &Range<usize>) -> Result<f64> {
    Ok(at(numbers, rows.end - 1)? - at(numbers, rows.start)? - (rows.len() - 1) as f64)
}

/// The longest run of rows whose sample numbers rise.
fn longest_rise(numbers: &Npy) -> Result<Range<usize>> {
    let count = numbers.len();
    if skipped(numbers, &(0..count))? == 0.0 {
        return Ok(0..count);
    }
    let mut longest = 0..0;
    let mut start = 0;
    let mut previous = f64::NEG_INFINITY;
    for first in (0..count).step_by(BLOCK) {
        for (row, number) in (first..).zip(numbers.values(first..count.min(first + BLOCK))?) {
            if !number.is_finite() {
                start = row + 1;
            } else if number <= previous {
                start = row;
            }
            if row + 1 - start >= longest.len() {
                longest = start..row + 1;
            }
            previous = number;
        }
    }
    Ok(longest)
}

/// The first and the last of `rows` that have a synchronised time.
fn stamped(seconds: &Npy, rows: &Range<usize>) -> Result<Option<(usize, usize)>> {
    let is_time = |time: &f64| time.is_finite() && *time != UNSYNCHRONISED;
    let block = |start: usize| seconds.values(start..rows.end.min(start + BLOCK));
    let mut first = None;
    for start in rows.clone().step_by(BLOCK) {
        first = block(start)?.iter().position(is_time).map(|at| start + at);
        if first.is_some() {
            break;
        }
    }
    let Some(first) = first else { return Ok(None) };
    for start in rows.clone().step_by(BLOCK).rev() {
        if let Some(last) = block(start)?.iter().rposition(is_time) {
            return Ok(Some((first, start + last)));
        }
    }
    Ok(None)
}

/// Takes the start and the rate from the timestamps, and tells whether they gave any.
fn synchronise(
    signals: &mut Signals,
    name: &str,
    numbers: &Npy,
    seconds: &Npy,
    rows: &Range<usize>,
) -> Result<bool> {
    let rows = rows.start..rows.end.min(seconds.len());
    let Some((first, last)) = stamped(seconds, &rows)? else {
        return Ok(false);
    };
    let elapsed = at(numbers, last)? - at(numbers, first)?;
    let rate = elapsed / (at(seconds, last)? - at(seconds, first)?);
    let nominal = signals.rate;
    let error = (rate / nominal - 1.0).abs();
    if error.is_nan() || error >= 0.01 {
        return Ok(false);
    }
    if error * elapsed > 0.5 {
        signals.rate = rate;
        signals.notes.push(format!(
            "{name} runs at {rate:.4} Hz on the synchronised clock, not at {nominal} Hz"
        ));
    }
    let before = at(numbers, first)? - at(numbers, rows.start)?;
    signals.start = at(seconds, first)? - before / signals.rate;
    if before > 0.0 {
        signals.notes.push(format!(
            "{name} was synchronised only after {before} samples, whose times are counted back"
        ));
    }
    Ok(true)
}

/// Gives each sample a time of its own if some were dropped.
fn keep_gaps(signals: &mut Signals, name: &str, numbers: Npy, rows: Range<usize>) -> Result<()> {
    let lost = skipped(&numbers, &rows)?;
    if lost <= 0.0 {
        return Ok(());
    }
    signals
        .notes
        .push(format!("{name} lacks {lost} samples: the others keep their times"));
    let first = at(&numbers, rows.start)?;
    let start = signals.start;
    let rate = signals.rate;
    signals.times = Some(Box::new(move || {
        let numbers = numbers.values(rows.clone())?.into_iter();
        Ok(numbers
            .map(|number| start + (number - first) / rate)
            .collect())
    }));
    Ok(())
}
