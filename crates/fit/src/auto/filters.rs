//! Steady-state Kalman filters of the wide state: one for each scale and degree of trust, and one
//! for both scales.

use std::ops::Range;

use decode::auto::SteadyFilter;
use ndarray::{Array1, Array2, Axis, concatenate, s};
use numerics::linalg::{self, Semidefinite};

use super::data::Layout;
use super::regression::Products;
use super::state::stretches;

/// Weights of a scale's log-likelihood. Noise that lasts longer than a frame makes the full weight
/// overconfident.
const TRUST: [f64; 3] = [1.0, 0.2, 0.04];
const RICCATI_STEPS: usize = 60;
/// Keeps the state's regressions defined when targets are constant or repeat each other.
const STATE_RIDGE: f64 = 1e-4;
const TUNING_RIDGE: f64 = 0.01;
/// Added to the diagonal of Z, for inputs whose variance is at most 1.
const ADDED_NOISE: f64 = 0.2;

/// A filter, and its estimates from the fits that left out each inner fold.
pub struct Member {
    pub filter: SteadyFilter,
    pub held_out: Array2<f64>,
}

/// What one scale says of the state, for y = C·x + noise of covariance Z.
struct Evidence {
    /// C'Z⁻¹, [component, input], with zeros for the other scale.
    projection: Array2<f64>,
    /// C'Z⁻¹C.
    information: Array2<f64>,
}

/// A and W.
struct Dynamics {
    transition: Array2<f64>,
    noise: Array2<f64>,
}

/// `scales` are the columns of the inputs that each scale has.
pub fn members(
    inputs: &Array2<f64>,
    scales: &[Range<usize>],
    state: &Array2<f64>,
    layout: &Layout,
) -> Vec<Member> {
    let dynamics = Dynamics::fit(state, layout);
    let (folds, total) = Products::of_folds(inputs, state, layout);
    let (state_folds, state_total) = Products::of_folds(state, state, layout);
    let evidence = |inputs: &Products, state: &Products| -> Vec<Evidence> {
        scales
            .iter()
            .map(|scale| Evidence::fit(inputs, &state.gram, scale))
            .collect()
    };
    let without = |(fold, state)| {
        evidence(&total.clone().plus(-1.0, fold), &state_total.clone().plus(-1.0, state))
    };
    let (inner, whole): (Vec<_>, _) = (
        folds.iter().zip(&state_folds).map(without).collect(),
        evidence(&total, &state_total),
    );
    let member = |trust: &[(usize, f64)]| {
        let mut held_out = Array2::zeros(state.dim());
        for (evidence, span) in inner.iter().zip(layout.spans()) {
            let rows = s![span.clone(), ..];
            let estimates = dynamics
                .filter(evidence, trust)
                .run(&inputs.slice(rows).to_owned(), &layout.runs_in(&span));
            held_out.slice_mut(rows).assign(&estimates);
        }
        Member { filter: dynamics.filter(&whole, trust), held_out }
    };
    let error = |member: &Member| {
        (&member.held_out - state)
            .select(Axis(0), &layout.known)
            .mapv_into(|e| e * e)
            .sum()
    };
    let mut members = Vec::new();
    let mut best = Vec::new();
    for scale in 0..scales.len() {
        let tried = TRUST.map(|trust| member(&[(scale, trust)]));
        let errors = tried.iter().map(error).zip(TRUST);
        best.extend(
            errors
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|(_, trust)| (scale, trust)),
        );
        members.extend(tried);
    }
    if best.len() > 1 {
        members.push(member(&best));
    }
    members
}

impl Evidence {
    fn fit(products: &Products, state_gram: &Array2<f64>, scale: &Range<usize>) -> Self {
        let count = products.count;
        let cross = products.cross.slice(s![scale.clone(), ..]);
        let tuning = Products { count, gram: state_gram.clone(), cross: cross.t().to_owned() }
            .solve(TUNING_RIDGE);
        let residual = &products.gram.slice(s![scale.clone(), scale.clone()]) - &cross.dot(&tuning);
        // The same noise is added to all inputs, so it silences those that were scaled down as
        // unreliable.
        let weights = Products {
            count,
            gram: linalg::symmetrise(&residual),
            cross: &tuning.t() * count,
        }
        .solve(ADDED_NOISE);
        let mut projection = Array2::zeros((tuning.nrows(), products.gram.nrows()));
        projection
            .slice_mut(s![.., scale.clone()])
            .assign(&weights.t());
        Self {
            projection,
            information: linalg::symmetrise(&tuning.dot(&weights)),
        }
    }
}

impl Dynamics {
    fn fit(state: &Array2<f64>, layout: &Layout) -> Self {
        let later: Vec<usize> = stretches(layout)
            .flat_map(|part| part[1..].iter().copied())
            .collect();
        let earlier: Vec<usize> = later.iter().map(|frame| frame - 1).collect();
        let size = state.ncols();
        if later.len() <= size {
            return Self {
                transition: Array2::zeros((size, size)),
                noise: Array2::eye(size),
            };
        }
        let pairs =
            concatenate![Axis(1), state.select(Axis(0), &earlier), state.select(Axis(0), &later)];
        let before = pairs.slice(s![.., ..size]);
        let after = pairs.slice(s![.., size..]);
        let count = later.len() as f64;
        let slopes = Products {
            count,
            gram: linalg::gram(before),
            cross: before.t().dot(&after),
        }
        .solve(STATE_RIDGE);
        let noise = linalg::gram((&after - &before.dot(&slopes)).view()) / count
            + Array2::<f64>::eye(size) * 1e-6;
        Self { transition: slopes.reversed_axes(), noise }
    }

    /// With J the trusted information, P = ((A·P·A' + W)⁻¹ + J)⁻¹ and x(k) = (I − P·J)·A·x(k−1) +
    /// P·C'Z⁻¹·y(k).
    fn filter(&self, evidence: &[Evidence], trust: &[(usize, f64)]) -> SteadyFilter {
        let identity = Array2::<f64>::eye(self.noise.nrows());
        let mut information = Array2::<f64>::zeros(identity.dim());
        let mut projection = Array2::<f64>::zeros(evidence[0].projection.dim());
        for &(scale, trust) in trust {
            information.scaled_add(trust, &evidence[scale].information);
            projection.scaled_add(trust, &evidence[scale].projection);
        }
        let inverse =
            |matrix: Array2<f64>| Semidefinite::new(matrix.view()).solve_rows(identity.view());
        let covariance = (0..RICCATI_STEPS).fold(identity.clone(), |covariance, _| {
            inverse(
                inverse(self.transition.dot(&covariance).dot(&self.transition.t()) + &self.noise)
                    + &information,
            )
        });
        SteadyFilter {
            transition: (&identity - &covariance.dot(&information)).dot(&self.transition),
            gain: covariance.dot(&projection),
            share: Array1::ones(identity.nrows()),
        }
    }
}
