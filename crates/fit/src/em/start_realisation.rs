//! Stochastic realisation: the linear dynamics that explain a sequence of lagged covariances.

use ndarray::{Array1, Array2, Axis, s};
use ndarray_linalg::{Inverse, c64};
use numerics::linalg::{eigen, gram, symmetric_eigen, symmetrise};

/// Added to the eigenvalues of the past's and the future's covariance before whitening, in units of
/// one channel's variance. Without it, faint but smooth noise would outrank the activity that
/// channels share.
const RIDGE: f64 = 1.0;
/// A direction whose past and future are less correlated than this has no dynamics to read off.
const LEAST_CORRELATION: f64 = 1e-3;
/// The least and the most of a state that outlasts one bin. EM is slow to leave either extreme.
const PERSISTENCE: (f64, f64) = (0.3, 0.995);

/// Dynamics of a state of unit covariance, with every singular value of `transition` below 1.
pub(super) struct Realisation {
    /// Over one step.
    pub transition: Array2<f64>,
    /// [channel, state]
    pub loading: Array2<f64>,
}

/// At most `dimension` states from `lags[τ]` = Cov(y(t+τ), y(t)), τ = 0…2h, of bins of `width`
/// steps.
///
/// As `lags[τ]` = C·A^(τ−1)·G for τ ≥ 1, the future-past covariance H factors into [C; CA; …]·[G,
/// AG, …], and the same one bin later has A between the two factors. The SVD of the whitened H
/// gives them in balanced coordinates.
pub(super) fn realise(lags: &[Array2<f64>], dimension: usize, width: usize) -> Option<Realisation> {
    let horizon = lags.len() / 2;
    let channels = lags.first()?.nrows();
    let blocks = |lag: &dyn Fn(usize, usize) -> (usize, usize)| {
        Array2::from_shape_fn((horizon * channels, horizon * channels), |(i, j)| {
            let (later, earlier) = lag(i / channels, j / channels);
            let i = i % channels;
            let j = j % channels;
            if later >= earlier {
                lags[later - earlier][[i, j]]
            } else {
                lags[earlier - later][[j, i]]
            }
        })
    };
    let future = whitener(&blocks(&|i, j| (i, j)))?;
    let past = whitener(&blocks(&|i, j| (j, i)))?;
    let hankel = blocks(&|i, j| (i + j + 1, 0));
    let shifted = blocks(&|i, j| (i + j + 2, 0));
    let whitened = future.t().dot(&hankel).dot(&past);
    let (squares, right) = symmetric_eigen(&gram(whitened.view()))?;
    let rank = squares
        .iter()
        .take(dimension)
        .take_while(|square| square.sqrt() > LEAST_CORRELATION)
        .count();
    if rank == 0 {
        return None;
    }
    let singular = squares.slice(s![..rank]).mapv(f64::sqrt);
    let right = right.slice(s![.., ..rank]);
    let left = whitened.dot(&right) / &singular;
    let root = singular.mapv(f64::sqrt);
    let from_future = future.dot(&left) / &root;
    let from_past = past.dot(&right) / &root;
    let over_bin = from_future.t().dot(&shifted).dot(&from_past);

    let bounded = |value: c64| value.norm().clamp(PERSISTENCE.0, PERSISTENCE.1);
    // A negative eigenvalue has no real root, and is taken to decay without turning.
    let angle = |value: c64| if value.im == 0.0 { 0.0 } else { value.arg() };
    let per_step = (width as f64).recip();
    let modes = Modes::new(&over_bin)?;
    let transition = modes
        .map(|value| c64::from_polar(bounded(value).powf(per_step), angle(value) * per_step))?;
    // Balancing gives C and G = A·Cov(x)·C' equal shares of a mode's decay over one bin; unit
    // covariance gives C none.
    let unbalance = modes.map(|value| bounded(value).powf(-0.5).into())?;
    Some(Realisation {
        transition: contract(&transition, PERSISTENCE.1.powf(per_step))?,
        loading: hankel
            .slice(s![..channels, ..])
            .dot(&from_past)
            .dot(&unbalance),
    })
}

/// Columns that turn variables of this covariance into nearly uncorrelated ones.
fn whitener(covariance: &Array2<f64>) -> Option<Array2<f64>> {
    let (values, vectors) = symmetric_eigen(&symmetrise(covariance))?;
    Some(vectors / values.mapv(|value| (value.max(0.0) + RIDGE).sqrt()))
}

/// The nearest matrix with no singular value above `bound`. Below 1, it is stable and I − AA' is a
/// covariance.
fn contract(matrix: &Array2<f64>, bound: f64) -> Option<Array2<f64>> {
    let (squares, right) = symmetric_eigen(&gram(matrix.view()))?;
    let shrink = squares.mapv(|square| bound / square.sqrt().max(bound));
    Some((matrix.dot(&right) * shrink).dot(&right.t()))
}

/// The eigendecomposition of a real matrix.
struct Modes {
    values: Array1<c64>,
    vectors: Array2<c64>,
    inverse: Array2<c64>,
}

impl Modes {
    fn new(matrix: &Array2<f64>) -> Option<Self> {
        let (values, vectors) = eigen(matrix)?;
        let inverse = vectors.inv().ok()?;
        Some(Self { values, vectors, inverse })
    }

    /// The matrix with other eigenvalues. `change` must keep conjugates conjugate.
    fn map(&self, change: impl Fn(c64) -> c64) -> Option<Array2<f64>> {
        let scaled = &self.vectors * &self.values.mapv(change).insert_axis(Axis(0));
        let matrix = scaled.dot(&self.inverse).mapv(|value| value.re);
        matrix
            .iter()
            .all(|value| value.is_finite())
            .then_some(matrix)
    }
}
