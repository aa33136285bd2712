//! The scores of whole fits, and the dimension that they support.

use numerics::stats;
use recording::Result;

use crate::statistics::{Sample, Unit};
use crate::table::Rows;

/// The scores of a whole fit, with their labels.
pub const SCORES: [(&str, &str); 3] = [
    ("cc", "Behavior, cc"),
    ("spike_pp", "Next spikes, 2·AUC − 1"),
    ("field_cc", "Next fields, cc"),
];

/// A fit's scores stand in each of its rows, so its first mode stands for it.
pub fn fits<'a>(rows: &Rows<'a>) -> Result<Rows<'a>> {
    rows.with("mode", "1")
}

/// One dimension's score over the folds.
struct Point<'a> {
    name: &'a str,
    dimension: f64,
    mean: f64,
    error: f64,
}

/// The smallest dimension whose score comes within one standard error of the best, or within 1% of
/// it.
pub fn suggested<'a>(rows: &Rows<'a>, score: &str) -> Result<Option<&'a str>> {
    let mut points = Vec::new();
    for (name, point) in fits(rows)?.split("dimension")? {
        let scores = Sample::new(&point, score, Unit::FOLD)?.observations();
        points.push(Point {
            name,
            dimension: point.numbers("dimension")?[0],
            mean: stats::mean(&scores),
            error: stats::standard_error(&scores),
        });
    }
    points.retain(|point| !point.mean.is_nan());
    let Some(best) = points.iter().max_by(|a, b| a.mean.total_cmp(&b.mean)) else {
        return Ok(None);
    };
    let enough = best.mean - best.error.max(0.01 * best.mean.abs());
    points.retain(|point| point.mean >= enough);
    let smallest = points
        .iter()
        .min_by(|a, b| a.dimension.total_cmp(&b.dimension));
    Ok(smallest.map(|point| point.name))
}
