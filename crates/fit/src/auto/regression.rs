//! Ridge regression on inner folds, which also gives its out-of-fold estimates.

use ndarray::{Array1, Array2, Axis, s};
use numerics::linalg;
use numerics::regression::ridge;
use recording::{Error, ErrorKind, Result};

use super::data::Layout;

/// Frames that are copied at once.
const CHUNK: usize = 1024;
/// Held-out errors that differ by less than this fraction are about as good.
const TOLERANCE: f64 = 0.01;

pub struct Regression {
    /// [output, feature]: the mean of the inner folds' weights.
    pub weights: Array2<f64>,
    /// [frame, output], each from the weights that were fitted without its fold.
    pub held_out: Array2<f64>,
}

/// X'X and X'Y over some frames.
#[derive(Clone)]
pub struct Products {
    pub count: f64,
    pub gram: Array2<f64>,
    pub cross: Array2<f64>,
}

impl Products {
    fn zeros(features: usize, outputs: usize) -> Self {
        Self {
            count: 0.0,
            gram: Array2::zeros((features, features)),
            cross: Array2::zeros((features, outputs)),
        }
    }

    /// Those of each inner fold, and their total.
    pub fn of_folds(
        features: &Array2<f64>,
        outputs: &Array2<f64>,
        layout: &Layout,
    ) -> (Vec<Self>, Self) {
        let mut total = Self::zeros(features.ncols(), outputs.ncols());
        let mut folds = Vec::new();
        for frames in layout.folds() {
            let mut fold = Self::zeros(features.ncols(), outputs.ncols());
            for chunk in frames.chunks(CHUNK) {
                let x = features.select(Axis(0), chunk);
                let cross = x.t().dot(&outputs.select(Axis(0), chunk));
                fold = fold.plus(
                    1.0,
                    &Self {
                        count: chunk.len() as f64,
                        gram: linalg::gram(x.view()),
                        cross,
                    },
                );
            }
            total = total.plus(1.0, &fold);
            folds.push(fold);
        }
        (folds, total)
    }

    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.count += factor * other.count;
        self.gram.scaled_add(factor, &other.gram);
        self.cross.scaled_add(factor, &other.cross);
        self
    }

    /// As `[feature, output]`, with a penalty per frame.
    pub fn solve(&self, penalty: f64) -> Result<Array2<f64>> {
        ridge(self.gram.clone(), penalty * self.count, &self.cross).ok_or_else(breakdown)
    }
}

/// Penalties keep auto's matrices definite, so only numbers that are not finite lead here.
pub fn breakdown() -> Error {
    ErrorKind::Numerical.because(
        "one of auto's regressions has no solution",
        "look for values of absurd size in the recording",
    )
}

/// Each output gets a mix of the penalties, and of no weights at all, that favours those with the
/// least held-out error.
pub fn regress(
    features: &Array2<f64>,
    outputs: &Array2<f64>,
    layout: &Layout,
    penalties: &[f64],
) -> Result<Regression> {
    let (folds, total) = Products::of_folds(features, outputs, layout);
    let squares = outputs
        .select(Axis(0), &layout.known)
        .mapv_into(|value| value * value)
        .sum_axis(Axis(0));
    let mut errors = Array2::zeros((penalties.len() + 1, outputs.ncols())) + &squares;
    let mut candidates = Vec::new();
    for fold in &folds {
        let rest = total.clone().plus(-1.0, fold);
        let mut fits = Vec::new();
        for &penalty in penalties {
            fits.push(rest.solve(penalty)?);
        }
        for (weights, mut error) in fits.iter().zip(errors.rows_mut()) {
            error += &((fold.gram.dot(weights) - &fold.cross * 2.0) * weights).sum_axis(Axis(0));
        }
        candidates.push(fits);
    }
    let mix = soft_minimum(errors);
    let mut mean = Array2::zeros(total.cross.dim());
    let mut held_out = Array2::zeros(outputs.dim());
    for (fits, span) in candidates.iter().zip(layout.spans()) {
        let weights = fits
            .iter()
            .zip(mix.rows())
            .fold(Array2::zeros(mean.dim()), |sum, (fit, mix)| sum + fit * &mix);
        held_out
            .slice_mut(s![span.clone(), ..])
            .assign(&features.slice(s![span, ..]).dot(&weights));
        mean.scaled_add(1.0 / folds.len() as f64, &weights);
    }
    let weights = mean.t().as_standard_layout().into_owned();
    Ok(Regression { weights, held_out })
}

/// Shares that add up to 1 in each column, and fall by e for each `TOLERANCE` of error above the
/// least.
fn soft_minimum(errors: Array2<f64>) -> Array2<f64> {
    let least: Array1<f64> =
        errors.fold_axis(Axis(0), f64::INFINITY, |least, &error| least.min(error));
    let width = least.mapv(|least| (TOLERANCE * least).max(f64::MIN_POSITIVE));
    let shares = ((errors - &least) / width).mapv_into(|excess| (-excess).exp());
    &shares / &shares.sum_axis(Axis(0))
}
