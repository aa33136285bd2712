//! The models that EM starts from. Each has all of the data's channels in their order, a zero
//! offset, and a stable, stationary state of unit covariance, and gives every channel its measured
//! mean.

use decode::{Dynamics, FieldTuning, Filter, Initial, SpikeTuning};
use ndarray::{Array1, Array2, Axis, s};
use numerics::columns::ColumnSpread;
use numerics::linalg::gram;
use numerics::random::{self, Random};
use recording::{Feedback, Result, fail};

use super::data::Data;
use super::start_moments::{Moments, scale_of};
use super::start_realisation::realise;

/// The most variance of a log-rate at the start. The moments of a unit with few spikes can suggest
/// any amount.
const MOST_LOG_RATE_VARIANCE: f64 = 2.0;
/// The largest share of a feature's variance that the state explains at the start, so that Z stays
/// positive.
const MOST_EXPLAINED: f64 = 0.9;
/// The shortest and the longest decay of a random state, in seconds.
const RANDOM_DECAYS: (f64, f64) = (0.1, 1.0);
/// The typical length of a channel's random loading.
const RANDOM_LOADING: f64 = 0.3;

/// The start by subspace identification, from the covariance of future and past log-rates and
/// fields.
///
/// States that the data cannot support are weak and random, the same in every run.
pub(super) fn subspace(data: &Data, dimension: usize, feedback: &Feedback) -> Result<Filter> {
    let features = scale_of(&data.fields);
    if let Some((name, _)) = data
        .features
        .iter()
        .zip(&features.sd)
        .find(|(_, sd)| !sd.is_finite())
    {
        fail!(
            TooLarge,
            "the values of the feature {name} are too large to have a variance";
            "rescale it, or leave it out with --field-channels or --bands"
        );
    }
    let mut guess = Guess::random(data, dimension, &mut random::stream(0, &[]));
    if let Some(moments) = Moments::new(data, &features, dimension)
        && let Some(found) = realise(&moments.lags, dimension, moments.width)
    {
        let rank = found.transition.nrows();
        guess
            .transition
            .slice_mut(s![..rank, ..rank])
            .assign(&found.transition);
        guess
            .alpha
            .slice_mut(s![.., ..rank])
            .assign(&moments.units.dot(&found.loading));
        guess
            .loading
            .slice_mut(s![.., ..rank])
            .assign(&moments.features.dot(&found.loading));
    } else {
        feedback.note(
            "subspace identification found no dynamics in the training steps, so EM starts from \
             random states",
        );
    }
    Ok(guess.complete(data, features))
}

/// Independent states with random decays and random loadings.
pub(super) fn random(data: &Data, dimension: usize, rng: &mut Random) -> Filter {
    Guess::random(data, dimension, rng).complete(data, scale_of(&data.fields))
}

/// The parameters from which the others follow.
struct Guess {
    /// Its singular values are below 1.
    transition: Array2<f64>,
    alpha: Array2<f64>,
    /// In standard deviations of each feature.
    loading: Array2<f64>,
}

impl Guess {
    fn random(data: &Data, dimension: usize, rng: &mut Random) -> Self {
        let (shortest, longest) = RANDOM_DECAYS;
        let poles = Array1::from_shape_simple_fn(dimension, || {
            let decay =
                shortest * (longest / shortest).powf(0.5 + 0.5 * random::normal(rng).tanh());
            (-data.step / decay).exp().max(0.3)
        });
        let size = RANDOM_LOADING / (dimension as f64).sqrt();
        Self {
            transition: Array2::from_diag(&poles),
            alpha: random::normal_matrix(rng, data.units.len(), dimension) * size,
            loading: random::normal_matrix(rng, data.features.len(), dimension) * size,
        }
    }

    /// With Cov(x) = I: W = I − AA', a unit's mean rate is exp(β + ½α'α), and a feature's variance
    /// is c'c + z.
    fn complete(mut self, data: &Data, features: ColumnSpread) -> Filter {
        let dimension = self.transition.nrows();
        let eye = Array2::<f64>::eye(dimension);
        let zeros = Array1::zeros(dimension);
        let log_rate_variance = limit_rows(&mut self.alpha, MOST_LOG_RATE_VARIANCE);
        let explained = limit_rows(&mut self.loading, MOST_EXPLAINED);
        let noise = &eye - &gram(self.transition.t());
        Filter {
            states: (1..=dimension).map(|state| format!("z{state}")).collect(),
            dynamics: Dynamics { transition: self.transition, offset: zeros.clone(), noise },
            initial: Initial { mean: zeros, covariance: eye },
            spikes: (!data.units.is_empty()).then(|| SpikeTuning {
                names: data.units.clone(),
                beta: (scale_of(&data.counts).mean / data.step).mapv(f64::ln)
                    - log_rate_variance / 2.0,
                alpha: self.alpha,
            }),
            fields: (!data.features.is_empty()).then(|| FieldTuning {
                names: data.features.clone(),
                noise: Array2::from_diag(&((1.0 - explained) * &features.sd * &features.sd)),
                loading: self.loading * features.sd.insert_axis(Axis(1)),
                bias: features.mean,
            }),
        }
    }
}

/// Shortens the rows whose squared length is above `most`, and returns all squared lengths.
fn limit_rows(matrix: &mut Array2<f64>, most: f64) -> Array1<f64> {
    let squares = matrix.rows_mut().into_iter().map(|mut row| {
        let square = row.dot(&row);
        row *= (most / square.max(most)).sqrt();
        square.min(most)
    });
    squares.collect()
}
