//! Field samples so far from the others that a few of them make up much of a feature's variance.

use ndarray::ArrayView1;

use super::survey::Survey;
use crate::bounds::centre_and_spread;
use crate::{Span, seconds};

/// Robust SDs.
const FAR: f64 = 10.0;

/// The far samples matter if they add this share to the variance of the others.
const ADDED_VARIANCE: f64 = 0.25;

/// Far samples that are more common than this belong to the feature's distribution.
const MOST_SHARE: f64 = 0.1;

/// The rows of a feature's artifacts. The values that are `lost` have a note of their own.
pub(super) fn rows(column: ArrayView1<f64>, survey: &Survey, lost: &[f64]) -> Vec<usize> {
    let Some((centre, spread)) = centre_and_spread(survey.sample.clone()) else {
        return Vec::new();
    };
    if (survey.high.value - centre).max(centre - survey.low.value) <= FAR * spread {
        return Vec::new();
    }
    let mut rows = Vec::new();
    let mut far_squares = 0.0;
    let mut near_squares = 0.0;
    for (row, value) in column.iter().enumerate() {
        if !value.is_finite() || lost.contains(value) {
            continue;
        }
        let distance = (value - centre).abs() / spread;
        if distance > FAR {
            rows.push(row);
            far_squares += distance * distance;
        } else {
            near_squares += distance * distance;
        }
    }
    let are_few = rows.len() as f64 <= MOST_SHARE * survey.present as f64;
    if are_few && far_squares > ADDED_VARIANCE * near_squares {
        rows
    } else {
        Vec::new()
    }
}

/// The times of some rows, with neighbours joined.
pub(super) fn times(mut rows: Vec<usize>, time: impl Fn(usize) -> f64) -> Vec<String> {
    rows.sort_unstable();
    rows.dedup();
    let describe = |run: &[usize]| match *run {
        [first, .., last] => Span { start: time(first), stop: time(last) }.to_string(),
        _ => format!("{} s", seconds(time(run[0]))),
    };
    rows.chunk_by(|a, b| a + 1 == *b).map(describe).collect()
}
