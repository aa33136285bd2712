//! Whether a mode is more than the overlap of feature windows.
//!
//! Overlap gives every weighted sum of features the autocorrelation that the features have by
//! themselves, whatever the window's length, and also where a reference shares noise between them.
//! A neural mode stands out in the sum that reads it, as the channels' noise averages away. So a
//! sum is fitted to the mode in training data, and in held-out data its autocorrelation is compared
//! with that of its own terms.

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use ndarray_linalg::c64;
use numerics::regression::LeastSquares;
use numerics::stats;
use recording::{Fold, Grid, Steps};

use super::decomposition::{Decomposition, Mode};

/// The held-out samples are cut into so many blocks, whose scatter gives the standard error.
const BLOCKS: usize = 10;
const LEAST_BLOCK: usize = 8;
const MOST_LAGS: usize = 40;
/// The excess that is allowed for neighbouring bands, which share noise but differ in their
/// autocorrelation. In white LFP it reaches about 0.03.
const MARGIN: f64 = 0.04;
/// A sum that correlates less than this with a mode reads something else.
const LEAST_CORRELATION: f64 = 0.15;
/// Spikes are counted in bins of about so many seconds, which do not overlap.
const BIN: f64 = 0.05;

/// The channels of one scale.
struct Series {
    /// The step of each sample.
    steps: Vec<usize>,
    /// [sample, channel], with NaN where missing.
    values: Array2<f64>,
    /// The steps from one sample to the next.
    spacing: f64,
}

/// Each mode's excess autocorrelation in standard errors: the greater of that in the fields and
/// that in the spikes. NaN without fields, or with too few samples. `states` is [step, state].
pub(crate) fn evidence(
    grid: &Grid,
    states: &Array2<f64>,
    decomposition: &Decomposition,
    fold: &Fold,
) -> Vec<f64> {
    let mut best = vec![f64::NAN; decomposition.modes.len()];
    if grid.fields.channels.is_empty() {
        return best;
    }
    let modal = states.dot(&decomposition.inverse.t());
    for series in [Series::of_fields(grid), Series::of_spikes(grid)] {
        if let Some(readout) = Readout::new(&series, &modal, fold) {
            for (best, mode) in best.iter_mut().zip(&decomposition.modes) {
                *best = best.max(readout.evidence(mode));
            }
        }
    }
    best
}

impl Series {
    fn of_fields(grid: &Grid) -> Self {
        let fields = &grid.fields;
        let spacing = fields
            .interval
            .map_or(1.0, |interval| interval / grid.timeline.step);
        Self {
            steps: fields.steps.clone(),
            values: fields.values.clone(),
            spacing,
        }
    }

    fn of_spikes(grid: &Grid) -> Self {
        let width = ((BIN / grid.timeline.step).round() as usize).max(1);
        let units = grid.spikes.channels.len();
        let bins = if units == 0 { 0 } else { grid.all_steps().len() / width };
        let mut values = Array2::zeros((bins, units));
        for step in 0..bins * width {
            if grid.spikes.is_missing(step) {
                values.row_mut(step / width).fill(f64::NAN);
            }
            for &(unit, count) in grid.spikes.at(step) {
                values[[step / width, unit as usize]] += f64::from(count);
            }
        }
        for unit in 0..units {
            for step in grid.spikes.gaps(unit).iter().cloned().flatten() {
                if step / width < bins {
                    values[[step / width, unit]] = f64::NAN;
                }
            }
        }
        let steps = (1..=bins).map(|bin| bin * width - 1).collect();
        Self { steps, values, spacing: width as f64 }
    }

    /// The samples in some steps, and the states at them, each less its mean.
    fn within(&self, steps: &Steps, states: &Array2<f64>) -> (Array2<f64>, Array2<f64>) {
        let before = |end: usize| self.steps.partition_point(|&step| step < end);
        let mut samples = Vec::new();
        for range in steps.ranges() {
            samples.extend(before(range.start)..before(range.end));
        }
        let places: Vec<usize> = samples.iter().map(|&sample| self.steps[sample]).collect();
        (centred(&self.values, &samples), centred(states, &places))
    }
}

/// Some rows less their mean, with 0 where a value is missing.
fn centred(values: &Array2<f64>, rows: &[usize]) -> Array2<f64> {
    let mut values = values
        .select(Axis(0), rows)
        .as_standard_layout()
        .into_owned();
    for mut column in values.columns_mut() {
        let mean = stats::mean_present(column.iter().copied());
        column.mapv_inplace(|value| if value.is_finite() { value - mean } else { 0.0 });
    }
    values
}

/// The weighted sums of channels that estimate the modal coordinates, in held-out data.
struct Readout {
    /// [channel, coordinate].
    weights: Array2<f64>,
    /// [sample, coordinate].
    sums: Array2<f64>,
    states: Array2<f64>,
    /// For each block, the channels' own autocovariances as [lag, channel].
    own: Vec<Array2<f64>>,
    spacing: f64,
}

impl Readout {
    fn new(series: &Series, modal: &Array2<f64>, fold: &Fold) -> Option<Self> {
        let (values, states) = series.within(&fold.test, modal);
        let (training, targets) = series.within(&fold.training, modal);
        let length = values.nrows() / BLOCKS;
        if length < LEAST_BLOCK || training.nrows() < LEAST_BLOCK {
            return None;
        }
        let weights = LeastSquares::fit(training, targets).slopes.reversed_axes();
        let blocks = values.axis_chunks_iter(Axis(0), length).take(BLOCKS);
        let own = blocks.map(autocovariances).collect();
        Some(Self {
            sums: values.dot(&weights),
            weights,
            states,
            own,
            spacing: series.spacing,
        })
    }

    fn evidence(&self, mode: &Mode) -> f64 {
        let sums = coordinate(&self.sums, mode);
        let states = coordinate(&self.states, mode);
        let shares: Array1<f64> = coordinate(&self.weights, mode)
            .iter()
            .map(c64::norm_sqr)
            .collect();
        let turn = c64::new(mode.real, mode.imaginary).powf(self.spacing);
        let mut excesses = Vec::new();
        for (block, own) in sums.chunks(sums.len() / BLOCKS).zip(&self.own) {
            excesses.push(excess(block, &own.dot(&shares), turn));
        }
        excesses.retain(|excess| excess.is_finite());
        if excesses.len() < BLOCKS / 2 {
            return f64::NAN;
        }
        let evidence = (stats::mean(&excesses) - MARGIN) / stats::standard_error(&excesses);
        if !evidence.is_finite() {
            return 0.0;
        }
        let scale = (product(&sums, &sums).re * product(&states, &states).re).sqrt();
        let reads_it = product(&sums, &states).re >= LEAST_CORRELATION * scale;
        if reads_it { evidence } else { evidence.min(0.0) }
    }
}

/// Sums of lagged products, as [lag, channel].
fn autocovariances(block: ArrayView2<f64>) -> Array2<f64> {
    let length = block.nrows();
    let mut sums = Array2::zeros((1 + MOST_LAGS.min(length / 2), block.ncols()));
    for (lag, mut row) in sums.rows_mut().into_iter().enumerate() {
        let products = &block.slice(s![lag.., ..]) * &block.slice(s![..length - lag, ..]);
        row.assign(&products.sum_axis(Axis(0)));
    }
    sums
}

/// A mode's columns as the one number per row that a step multiplies by its eigenvalue.
fn coordinate(modal: &Array2<f64>, mode: &Mode) -> Vec<c64> {
    let first = mode.columns.start;
    let mut numbers = Vec::new();
    for row in modal.rows() {
        let second = if mode.is_complex() { row[first + 1] } else { 0.0 };
        numbers.push(c64::new(row[first], -second));
    }
    numbers
}

fn product(a: &[c64], b: &[c64]) -> c64 {
    a.iter().zip(b).map(|(a, b)| a * b.conj()).sum()
}

/// The autocorrelation of a sum less that of its terms: the mean over lags, weighted by the course
/// of a mode that each sample multiplies by `turn`.
fn excess(sums: &[c64], own: &Array1<f64>, turn: c64) -> f64 {
    let power = product(sums, sums).re;
    let mut course = c64::new(1.0, 0.0);
    let mut total = 0.0;
    let mut weight = 0.0;
    for lag in 1..own.len() {
        course *= turn;
        let beyond = product(&sums[lag..], sums) / power - own[lag] / own[0];
        total += (beyond * course.conj()).re;
        weight += course.norm();
    }
    total / weight
}
