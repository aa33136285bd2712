//! The lagged covariances of log-rates and fields, in bins long enough to hold both scales.

use std::ops::Range;

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use numerics::columns::ColumnSpread;
use numerics::linalg::{Semidefinite, gram, symmetric_eigen};
use numerics::random;

use super::data::Data;

/// The length of a bin in seconds, unless steps or fields are slower.
const BIN: f64 = 0.05;
/// Bins in the past, and in the future, unless the dimension needs more or the segments have fewer.
const HORIZON: usize = 8;
/// Directions of activity that are kept beyond the dimension of the state.
const SPARE_DIRECTIONS: usize = 12;

/// Each column's mean and standard deviation, with 1 for that of a constant column.
pub(super) fn scale_of(values: &Array2<f64>) -> ColumnSpread {
    let mut scale = ColumnSpread::new(values.view());
    scale.sd.mapv_inplace(|sd| if sd > 0.0 { sd } else { 1.0 });
    scale
}

/// Covariances of the few directions of activity that have most dynamics.
pub(super) struct Moments {
    /// Steps in a bin.
    pub width: usize,
    /// Cov(y(t+τ), y(t)) for τ = 0…2h bins.
    pub lags: Vec<Array2<f64>>,
    /// [unit, direction]: the change of each log-rate along each direction.
    pub units: Array2<f64>,
    /// [feature, direction], in standard deviations of the feature.
    pub features: Array2<f64>,
}

impl Moments {
    /// `None` if the segments are too short to show any dynamics.
    pub fn new(data: &Data, features: &ColumnSpread, dimension: usize) -> Option<Self> {
        let bins = Bins::new(data);
        let wanted = dimension + SPARE_DIRECTIONS;
        let counts = bins.counts(data);
        let fields = bins.fields(data);
        let units = scale_of(&counts);
        let presence = presence(&counts, &fields);
        let fields = features.scores(fields);
        let needed =
            HORIZON.max((2 * dimension).div_ceil((counts.ncols() + fields.ncols()).max(1)));
        let horizon = needed.min(bins.typical_run().saturating_sub(1) / 2);
        if horizon == 0 {
            return None;
        }
        let components = persistent_components(&fields, wanted);
        let activity =
            concatenate(Axis(1), &[units.scores(counts).view(), fields.dot(&components).view()])
                .ok()?;

        // A small change of a log-rate moves the standard score of the count by μ/sd times as much.
        let gain = &units.mean / &units.sd;
        let unit_count = units.mean.len();
        let covariance = |lag: usize| {
            let mut sums = bins.products(&activity, lag);
            let pairs = bins.products(&presence, lag);
            for ((i, j), sum) in sums.indexed_iter_mut() {
                *sum /=
                    pairs[[usize::from(i >= unit_count), usize::from(j >= unit_count)]].max(1.0);
                // Lag 0 only weighs the channels, and for that it has to keep the Poisson noise.
                if lag > 0 && i < unit_count && j < unit_count {
                    *sum = log_rate_covariance(*sum, gain[i] * gain[j]);
                }
            }
            sums
        };
        let lags: Vec<Array2<f64>> = (0..=2 * horizon).map(covariance).collect();
        let basis = dynamic_directions(&lags[1..=horizon], wanted)?;
        let per_score = gain
            .mapv(|gain| if gain > 0.0 { gain.recip() } else { 0.0 })
            .insert_axis(Axis(1));
        Some(Self {
            width: bins.width,
            lags: lags
                .iter()
                .map(|lag| basis.t().dot(lag).dot(&basis))
                .collect(),
            units: &basis.slice(s![..unit_count, ..]) * &per_score,
            features: components.dot(&basis.slice(s![unit_count.., ..])),
        })
    }
}

/// The Poisson-lognormal identity Cov(z₁, z₂) = ln(1 + Cov(n₁, n₂)/(μ₁μ₂)) for log-rates z, with
/// both covariances in standard scores. Against a field it is linear, Cov(z, y) = Cov(n, y)/μ, and
/// so leaves such scores as they are.
fn log_rate_covariance(of_counts: f64, gains: f64) -> f64 {
    // Rare units may never fire together, which would give ln 0.
    if gains > 0.0 {
        gains * (of_counts / gains).max(-0.75).ln_1p()
    } else {
        0.0
    }
}

/// [bin, scale]: the fraction of the units, and of the features, that each bin has.
fn presence(counts: &Array2<f64>, fields: &Array2<f64>) -> Array2<f64> {
    let fraction = |row: ArrayView1<f64>| {
        row.iter().filter(|y| !y.is_nan()).count() as f64 / row.len().max(1) as f64
    };
    Array2::from_shape_fn((counts.nrows(), 2), |(bin, scale)| {
        fraction([counts, fields][scale].row(bin))
    })
}

/// Orthonormal columns along which `scores` covary most from one bin to the next, by subspace
/// iteration.
fn persistent_components(scores: &Array2<f64>, count: usize) -> Array2<f64> {
    if scores.ncols() <= count {
        return Array2::eye(scores.ncols());
    }
    let earlier = scores.slice(s![..-1, ..]);
    let later = scores.slice(s![1.., ..]);
    (0..4).fold(
        random::normal_matrix(&mut random::stream(0, &[]), scores.ncols(), count),
        |basis, _| {
            let image = earlier.t().dot(&later.dot(&basis)) + later.t().dot(&earlier.dot(&basis));
            Semidefinite::new(gram(image.view()).view()).whiten_rows(image.view())
        },
    )
}

/// The leading eigenvectors of Σ ΛΛ' over the lagged covariances Λ.
fn dynamic_directions(lags: &[Array2<f64>], count: usize) -> Option<Array2<f64>> {
    let energy = lags
        .iter()
        .map(|lag| gram(lag.t()))
        .reduce(|sum, term| sum + term)?;
    let (_, vectors) = symmetric_eigen(&energy)?;
    Some(
        vectors
            .slice(s![.., ..count.min(vectors.ncols())])
            .to_owned(),
    )
}

/// Whole bins within the segments.
struct Bins {
    width: usize,
    /// The first row of each bin.
    starts: Vec<usize>,
    /// The bins of each segment.
    runs: Vec<Range<usize>>,
}

impl Bins {
    fn new(data: &Data) -> Self {
        let mut gaps: Vec<usize> = data
            .sample_rows
            .windows(2)
            .map(|w| w[1] - w[0])
            .filter(|&gap| gap > 0)
            .collect();
        gaps.sort_unstable();
        let interval = gaps.get(gaps.len() / 2).copied().unwrap_or(1);
        let width = interval
            * ((BIN / data.step / interval as f64).round() as usize).clamp(1, data.rows().max(1));
        let mut starts = Vec::new();
        let mut runs = Vec::new();
        for segment in &data.segments {
            // Field samples lie in the middle of their bin, or else they would seem to lead or
            // trail the spikes.
            let sample = data
                .samples_in(segment)
                .next()
                .map(|sample| data.sample_rows[sample] - segment.start);
            let first =
                segment.start + sample.map_or(0, |row| (row + interval - interval / 2) % interval);
            let before = starts.len();
            starts.extend(
                (first..segment.end)
                    .step_by(width)
                    .filter(|start| start + width <= segment.end),
            );
            runs.push(before..starts.len());
        }
        Self { width, starts, runs }
    }

    /// Half of all bins lie in runs of at least this length.
    fn typical_run(&self) -> usize {
        let mut lengths: Vec<usize> = self
            .runs
            .iter()
            .flat_map(|run| run.clone().map(|_| run.len()))
            .collect();
        lengths.sort_unstable();
        lengths.get(lengths.len() / 2).copied().unwrap_or(0)
    }

    /// [bin, unit], NaN where a step is missing.
    fn counts(&self, data: &Data) -> Array2<f64> {
        self.summarise(&data.counts, |rows| rows, |column| column.sum())
    }

    /// [bin, feature]: the mean of the samples, NaN where there is none.
    fn fields(&self, data: &Data) -> Array2<f64> {
        let mean = |column: ArrayView1<f64>| {
            let present = || column.iter().filter(|value| !value.is_nan());
            present().sum::<f64>() / present().count() as f64
        };
        self.summarise(&data.fields, |rows| data.samples_in(&rows), mean)
    }

    fn summarise(
        &self,
        values: &Array2<f64>,
        select: impl Fn(Range<usize>) -> Range<usize>,
        summary: impl Fn(ArrayView1<f64>) -> f64,
    ) -> Array2<f64> {
        let mut binned = Array2::zeros((self.starts.len(), values.ncols()));
        for (bin, &start) in self.starts.iter().enumerate() {
            let block: ArrayView2<f64> = values.slice(s![select(start..start + self.width), ..]);
            (0..values.ncols())
                .for_each(|column| binned[[bin, column]] = summary(block.column(column)));
        }
        binned
    }

    /// Σ y(t+lag)·y(t)' over the pairs of bins that share a segment.
    fn products(&self, values: &Array2<f64>, lag: usize) -> Array2<f64> {
        let mut sum = Array2::zeros((values.ncols(), values.ncols()));
        for run in self.runs.iter().filter(|run| run.len() > lag) {
            let later = values.slice(s![run.start + lag..run.end, ..]);
            sum += &later
                .t()
                .dot(&values.slice(s![run.start..run.end - lag, ..]));
        }
        sum
    }
}
