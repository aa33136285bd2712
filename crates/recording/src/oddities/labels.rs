//! Behavior that names classes by numbers: a few evenly spaced whole numbers, each held for a
//! while, and changed in no order.

use ndarray::ArrayView1;

pub(super) const NOTE: &str = "these targets look like class labels, but are interpolated and \
    regressed as quantities, so their scores depend on how the classes are numbered";

const MOST_CLASSES: usize = 32;

/// A label lasts at least so many rows on average. An event lasts one or two.
const LEAST_ROWS: usize = 3;

pub(super) fn are_labels(column: ArrayView1<f64>, lost: &[f64]) -> bool {
    let present = column
        .iter()
        .filter(|value| value.is_finite() && !lost.contains(value));
    let values: Vec<f64> = present.copied().collect();
    let Some(classes) = classes(&values) else { return false };
    let runs: Vec<&[f64]> = values.chunk_by(|a, b| a == b).collect();
    let lasting = runs.iter().filter(|run| run.len() >= LEAST_ROWS).count();
    if runs.len() < 4 || 4 * lasting < 3 * runs.len() {
        return false;
    }
    if classes.len() == 2 {
        // One value that is rare marks events.
        let first = values.iter().filter(|&&value| value == classes[0]).count();
        return 4 * first.min(values.len() - first) >= values.len();
    }
    // A position in pixels or ticks moves to a neighbouring number.
    let spacing = classes[1] - classes[0];
    let leaps = runs
        .windows(2)
        .filter(|pair| (pair[1][0] - pair[0][0]).abs() > spacing);
    leaps.count() * classes.len().max(5) >= runs.len() - classes.len().min(runs.len() - 1)
}

/// The distinct values in ascending order, if they could number classes.
fn classes(values: &[f64]) -> Option<Vec<f64>> {
    let mut classes = Vec::new();
    for &value in values {
        if !classes.contains(&value) {
            if value.fract() != 0.0 || value < -1.0 || classes.len() == MOST_CLASSES {
                return None;
            }
            classes.push(value);
        }
    }
    classes.sort_by(f64::total_cmp);
    let spacing = classes.get(1)? - classes[0];
    let is_even = classes.windows(2).all(|pair| pair[1] - pair[0] == spacing);
    let is_small = classes[classes.len() - 1] <= MOST_CLASSES as f64;
    (is_even || is_small).then_some(classes)
}
