//! The time that was not observed: the table `invalid_times`, and the units' `obs_intervals`.

use recording::{Feedback, Observed, Result, Span, fail};

use super::tables::{kept_units, ragged_rows, sample_rate};
use crate::contents::{Item, Options};
use crate::h5::Node;

/// Gives every item the invalid time of the file.
pub(super) fn mark_invalid(root: &Node, items: &mut [Item]) {
    let Ok(Some(intervals)) = root.group("intervals") else { return };
    let Ok(Some(table)) = intervals.group("invalid_times") else {
        return;
    };
    for item in items {
        let table = table.clone();
        item.invalid = Some(Box::new(move |_| invalid_times(&table)));
    }
}

fn invalid_times(table: &Node) -> Result<Vec<Span>> {
    let start = table.required("start_time")?.all_numbers()?;
    let stop = table.required("stop_time")?.all_numbers()?;
    if start.len() != stop.len() {
        fail!(
            Malformed,
            "{} has {} starts and {} stops", table.name(), start.len(), stop.len();
            "export the file again"
        );
    }
    let spans = start.into_iter().zip(stop);
    spans
        .map(|(start, stop)| interval(table.name(), start, stop))
        .collect()
}

fn interval(name: &str, start: f64, stop: f64) -> Result<Span> {
    let span = Span { start, stop };
    if span.length().is_nan() || span.length() < 0.0 {
        fail!(
            Malformed,
            "{name} has an interval from {span}";
            "each interval needs a start, and a stop that is not before it"
        );
    }
    Ok(span)
}

/// Gives the item of a units table the stretches in which they were observed.
pub(super) fn with_intervals(mut item: Item, table: &Node, options: &Options) -> Item {
    if table.holds("obs_intervals") {
        let table = table.clone();
        let labels = options.labels.clone();
        let rate = sample_rate(options);
        item.observed =
            Some(Box::new(move |feedback| stretches(&table, labels.as_deref(), rate, feedback)));
    }
    item
}

fn stretches(
    table: &Node,
    labels: Option<&[String]>,
    rate: Option<f64>,
    feedback: &Feedback,
) -> Result<Vec<Observed>> {
    let name = table.path_of("obs_intervals");
    let column = table.required("obs_intervals")?;
    if column.shape.contains(&0) {
        return Ok(Vec::new());
    }
    column.expect_written()?;
    let mut bounds = column.matrix()?;
    if let Some(rate) = rate {
        // Intervals that reach as far as most sample numbers are sample numbers too.
        let end = bounds
            .iter()
            .copied()
            .filter(|time| time.is_finite())
            .fold(0.0, f64::max);
        let samples = table.required("spike_times")?.all_numbers()?;
        if 2 * samples.iter().filter(|&&sample| sample <= end).count() > samples.len() {
            bounds /= rate;
        }
    }
    if bounds.ncols() != 2 {
        fail!(
            Malformed,
            "{name} has {} columns", bounds.ncols();
            "each interval is a row of a start and a stop"
        );
    }
    let units = table.required("id")?.len();
    let rows = match table.holds("obs_intervals_index") || bounds.nrows() != units {
        true => ragged_rows(table, "obs_intervals", units, bounds.nrows())?,
        false => (0..units).map(|row| row..row + 1).collect(),
    };
    let spikes = ragged_rows(table, "spike_times", units, table.required("spike_times")?.len())?;
    let kept = kept_units(table, &vec![String::new(); units], labels, &feedback.muted())?;
    let mut observed = Vec::new();
    for (unit, &row) in (0..).zip(&kept) {
        for at in rows[row].clone() {
            observed.push(Observed::new(unit, interval(&name, bounds[[at, 0]], bounds[[at, 1]])?));
        }
        if !rows[row].is_empty() {
            continue;
        }
        // A unit that fired was observed, whatever its list says.
        let mut reading = "have spikes, and count as always observed";
        if spikes[row].is_empty() {
            observed.push(Observed::new(unit, Span { start: 0.0, stop: 0.0 }));
            reading = "have no spikes, and count as never observed";
        }
        feedback.note_names(
            &format!("units without obs_intervals that {reading} (rows from 0)"),
            [row.to_string()],
        );
    }
    Ok(observed)
}
