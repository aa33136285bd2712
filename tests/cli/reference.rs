//! Slow, plain arithmetic to check the product against. It shares no code with the crates.

use ndarray::{Array1, Array2, Axis, concatenate, s};
use recording::Recording;
use serde_json::Value;

use crate::support::json_numbers;

/// By Gauss-Jordan elimination, for a positive definite matrix.
pub fn inverse(matrix: &Array2<f64>) -> Array2<f64> {
    let n = matrix.nrows();
    let mut both = concatenate![Axis(1), *matrix, Array2::eye(n)];
    for pivot in 0..n {
        let unit = &both.row(pivot) / both[[pivot, pivot]];
        for mut row in both.rows_mut() {
            let factor = row[pivot];
            row.scaled_add(-factor, &unit);
        }
        both.row_mut(pivot).assign(&unit);
    }
    both.slice(s![.., n..]).to_owned()
}

/// Least squares of each column of `y` on `x` and a constant: slopes [column of y, column of x],
/// offsets, residuals.
pub fn regress(x: &Array2<f64>, y: &Array2<f64>) -> (Array2<f64>, Array1<f64>, Array2<f64>) {
    let design = concatenate![Axis(1), Array2::ones((x.nrows(), 1)), *x];
    let weights = inverse(&design.t().dot(&design)).dot(&design.t().dot(y));
    (
        weights.slice(s![1.., ..]).t().to_owned(),
        weights.row(0).to_owned(),
        y - design.dot(&weights),
    )
}

/// The mean outer product of the rows.
pub fn mean_square(rows: &Array2<f64>) -> Array2<f64> {
    rows.t().dot(rows) / rows.nrows() as f64
}

/// cc, r2 and rmse.
pub fn scores(truth: &[f64], decoded: &[f64]) -> [f64; 3] {
    let truth = Array1::from(truth.to_vec());
    let decoded = Array1::from(decoded.to_vec());
    let a = &truth - truth.mean().unwrap();
    let b = &decoded - decoded.mean().unwrap();
    let error = &truth - &decoded;
    let squared = error.dot(&error);
    [
        a.dot(&b) / (a.dot(&a) * b.dot(&b)).sqrt(),
        1.0 - squared / a.dot(&a),
        (squared / truth.len() as f64).sqrt(),
    ]
}

pub fn vector(value: &Value) -> Array1<f64> {
    json_numbers(value).into()
}

pub fn matrix(value: &Value) -> Array2<f64> {
    let rows = value.as_array().unwrap().len();
    let numbers = json_numbers(value);
    Array2::from_shape_vec((rows, numbers.len() / rows), numbers).unwrap()
}

pub fn flat(matrix: &Array2<f64>) -> Vec<f64> {
    matrix.iter().copied().collect()
}

/// The behavior of a `small_recording` at the end of each 10 ms step.
pub fn states(recording: &Recording) -> Array2<f64> {
    recording
        .behavior
        .as_ref()
        .unwrap()
        .values
        .slice(s![1.., ..])
        .to_owned()
}

/// The spike counts of a `small_recording`, [step, unit].
pub fn counts(recording: &Recording) -> Array2<f64> {
    let spikes = recording.spikes.as_ref().unwrap();
    let mut counts = Array2::zeros((states(recording).nrows(), spikes.channels.len()));
    for (time, &unit) in spikes.times.iter().zip(&spikes.units) {
        counts[[(time * 100.0) as usize, unit as usize]] += 1.0;
    }
    counts
}
