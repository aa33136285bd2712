//! Behavior that is logged only when it changes, made into a regular stream.

use ndarray::Array2;
use recording::{Clock, EDGE, MAX_STEPS, MAX_VALUES, Recording, Result, Span, fail, spans};

/// The rows per second of held behavior.
const RATE: f64 = 1000.0;

/// A held position moves in jumps, so its velocity is taken over at least this many seconds on each
/// side.
const LEAST_REACH: f64 = 0.025;

/// Repeats each row until the next one, or until invalid time begins. NaN holds like any value.
///
/// Returns how many of the new rows a derivative should reach to each side.
pub(super) fn hold(recording: &mut Recording) -> Result<usize> {
    let Some(behavior) = &mut recording.behavior else {
        fail!(Missing, "--behavior-hold needs behavior, and there is none"; "add --behavior");
    };
    let Some(span) = behavior.span() else { return Ok(1) };
    let columns = behavior.values.ncols();
    let rows = ((span.length() - EDGE) * RATE).ceil() + 1.0;
    if rows > MAX_STEPS.min(MAX_VALUES / columns.max(1)) as f64 {
        fail!(
            TooLarge,
            "behavior covers {span}, which is too long to hold at {RATE} Hz";
            "look for a wild timestamp with `msdecode inspect`, or check --behavior-time-unit"
        );
    }
    let invalid = spans::joined(recording.invalid.iter().copied());
    let logged = |row: usize| behavior.clock.since(span.start, row);
    let mut values = Array2::from_elem((rows as usize, columns), f64::NAN);
    let mut latest = 0;
    for (row, mut held) in values.rows_mut().into_iter().enumerate() {
        let elapsed = row as f64 / RATE;
        while latest + 1 < behavior.rows() && logged(latest + 1) <= elapsed + EDGE {
            latest += 1;
        }
        let start = behavior.clock.time(latest) + EDGE;
        if !spans::touch(&invalid, Span { start, stop: span.start + elapsed - EDGE }) {
            held.assign(&behavior.values.row(latest));
        }
    }
    let reach = behavior.clock.interval().unwrap_or(0.0).max(LEAST_REACH);
    behavior.values = values;
    behavior.clock = Clock::Regular { rate: RATE, start: span.start };
    Ok((reach * RATE).round() as usize)
}
