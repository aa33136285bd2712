//! Channels, windows and kernel sizes from the training steps (Li et al. 2014, section 5.3.1).

use std::ops::Range;

use decode::kernel::{FieldScale, MAX_SAMPLES, SIZES, SpikeScale, TensorKernel, Window};
use ndarray::{Array2, Axis, s};
use numerics::columns::{ColumnMeans, ColumnSpread};
use numerics::stats::mean;
use numerics::vector::dot;
use recording::{Feedback, Grid, MAX_STEPS, Result, fail};

use crate::dead_channels::{features_that_vary, field_samples, leave_out, units_that_fire};
use crate::{KernelSettings, Steps};

/// The autocorrelation comes from at most this many rows, and is followed for at most this many
/// lags.
const ROWS: usize = 20_000;
const LAGS: usize = 100;
/// Pairs of windows that the mean distance comes from.
const PAIRS: usize = 2000;
const LEFT_OUT: &str =
    "the kernel leaves out channels that are silent or constant in the training steps";

fn longest_run(training: &Steps) -> Range<usize> {
    training
        .ranges()
        .iter()
        .max_by_key(|range| range.len())
        .cloned()
        .unwrap_or_default()
}

/// The first lag at which the mean autocorrelation of the columns is no more than two standard
/// errors above 0 (eqs. 10, 11).
fn correlated_lags(values: &Array2<f64>) -> usize {
    let mut centred = values.clone();
    ColumnMeans::new(values.view()).centre(&mut centred);
    let mut columns = Vec::new();
    for column in centred.columns() {
        let column = column.to_vec();
        let power = dot(&column, &column);
        if power > 0.0 {
            columns.push((power, column));
        }
    }
    let mut squares = 0.0_f64;
    for lag in 1..LAGS {
        let correlations = columns
            .iter()
            .map(|(power, y)| dot(y, &y[lag.min(y.len())..]) / power);
        let rho = mean(&Vec::from_iter(correlations));
        let bound = 2.0 * ((1.0 + 2.0 * squares) / values.nrows() as f64).sqrt();
        if rho.is_nan() || rho <= bound {
            return lag;
        }
        squares += rho * rho;
    }
    LAGS
}

pub(super) fn spikes(
    grid: &Grid,
    training: &Steps,
    settings: &KernelSettings,
    feedback: &Feedback,
) -> Option<SpikeScale> {
    let fires = units_that_fire(grid, training);
    let units = leave_out(0..fires.len(), &fires, &grid.spikes.channels.names, LEFT_OUT, feedback);
    let run = longest_run(training);
    let steps = match settings.spike_window {
        Some(window) => grid.timeline.steps_for(window).clamp(1, MAX_STEPS),
        None => correlated_lags(&grid.spikes.dense(run.start..run.end.min(run.start + ROWS))),
    };
    (!units.is_empty()).then(|| SpikeScale {
        names: grid.spikes.channels.names_of(&units),
        steps,
        size: 1.0,
    })
}

pub(super) fn fields(
    grid: &Grid,
    training: &Steps,
    settings: &KernelSettings,
    feedback: &Feedback,
) -> Result<Option<FieldScale>> {
    let fields = &grid.fields;
    let timeline = grid.timeline;
    let varies = features_that_vary(grid, training);
    let columns = leave_out(0..varies.len(), &varies, &fields.channels.names, LEFT_OUT, feedback);
    let Some(interval) = fields.interval.filter(|_| !columns.is_empty()) else {
        return Ok(None);
    };
    let window = settings.field_window.unwrap_or_else(|| {
        let run = fields.samples_in(&longest_run(training));
        let values = fields
            .values
            .slice(s![run.start..run.end.min(run.start + ROWS), ..]);
        correlated_lags(&values.select(Axis(1), &columns)) as f64 * interval
    });
    let steps = timeline.steps_for(window.max(interval)).clamp(1, MAX_STEPS);
    let samples = ((steps as f64 * timeline.step / interval + 1e-3) as usize).max(1);
    if samples > MAX_SAMPLES {
        fail!(
            TooLarge,
            "the field window has {samples} samples, and the limit is {MAX_SAMPLES}";
            "use a shorter --field-window or --step"
        );
    }
    let names = fields.channels.names_of(&columns);
    let spread = ColumnSpread::of_rows(fields.values.view(), &field_samples(grid, training));
    Ok(Some(FieldScale {
        names,
        steps,
        samples,
        interval,
        size: 1.0,
        mean: spread.mean.select(Axis(0), &columns),
        sd: spread.sd.select(Axis(0), &columns),
    }))
}

/// The root mean squared distance between training windows, for spikes and for fields; 1 where all
/// windows are alike.
pub(super) fn sizes(
    kernel: &TensorKernel,
    samples: usize,
    window: impl Fn(usize) -> Window,
) -> [f64; 2] {
    let mut sums = [0.0; 2];
    for pair in 0..PAIRS {
        // The golden ratio spreads the partners evenly over all separations.
        let partner = ((pair as f64 * 0.618_033_988_749_895).fract() * samples as f64) as usize;
        let squares = kernel.squared_distances(&window(pair * samples / PAIRS), &window(partner));
        sums.iter_mut()
            .zip(squares)
            .for_each(|(sum, squares)| *sum += mean(&squares));
    }
    sums.map(|sum| {
        Some((sum / PAIRS as f64).sqrt())
            .filter(|size| SIZES.contains(size))
            .unwrap_or(1.0)
    })
}
