//! Steady-state Kalman filters of the wide state: one for each scale and degree of trust, and one
//! for both scales.

use std::ops::Range;

use decode::auto::SteadyFilter;
use ndarray::{Array1, Array2, Axis, concatenate, s};
use numerics::kalman::{Observation, Riccati};
use numerics::linalg;
use recording::{Feedback, Result};

use super::data::Layout;
use super::regression::{Products, breakdown};
use super::state::stretches;

/// Weights of a scale's log-likelihood. Noise that lasts longer than a frame makes the full weight
/// overconfident.
const TRUST: [f64; 3] = [1.0, 0.2, 0.04];
/// The gain is that after this many frames, if it has not settled before.
const RICCATI_STEPS: usize = 60;
/// Keeps the state's regressions defined when targets are constant or repeat each other.
const STATE_RIDGE: f64 = 1e-4;
/// Added to the diagonal of W, so that no component of the state is taken as certain.
const ADDED_STATE_NOISE: f64 = 1e-6;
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
    feedback: &Feedback,
) -> Result<Vec<Member>> {
    let dynamics = Dynamics::fit(state, layout, feedback)?;
    let (folds, total) = Products::of_folds(inputs, state, layout);
    let (state_folds, state_total) = Products::of_folds(state, state, layout);
    let whole = Evidence::of_scales(&total, &state_total, scales)?;
    let mut inner = Vec::new();
    for (fold, state_fold) in folds.iter().zip(&state_folds) {
        let rest = total.clone().plus(-1.0, fold);
        let state_rest = state_total.clone().plus(-1.0, state_fold);
        inner.push(Evidence::of_scales(&rest, &state_rest, scales)?);
    }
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
    Ok(members)
}

impl Evidence {
    fn of_scales(
        inputs: &Products,
        state: &Products,
        scales: &[Range<usize>],
    ) -> Result<Vec<Self>> {
        scales
            .iter()
            .map(|scale| Self::fit(inputs, &state.gram, scale))
            .collect()
    }

    fn fit(products: &Products, state_gram: &Array2<f64>, scale: &Range<usize>) -> Result<Self> {
        let count = products.count;
        let cross = products.cross.slice(s![scale.clone(), ..]);
        let on_state = Products { count, gram: state_gram.clone(), cross: cross.t().to_owned() };
        let tuning = on_state.solve(TUNING_RIDGE)?;
        let residual = &products.gram.slice(s![scale.clone(), scale.clone()]) - &cross.dot(&tuning);
        let mut noise = linalg::symmetrise(&residual) / count;
        // The same noise is added to all inputs, so it silences those that were scaled down as
        // unreliable.
        for variance in noise.diag_mut() {
            *variance += ADDED_NOISE;
        }
        let mut projection = Array2::zeros((tuning.nrows(), products.gram.nrows()));
        let seen = Observation::new(&tuning.reversed_axes(), noise).ok_or_else(breakdown)?;
        projection
            .slice_mut(s![.., scale.clone()])
            .assign(&seen.weights.t());
        Ok(Self { projection, information: seen.information })
    }
}

impl Dynamics {
    fn fit(state: &Array2<f64>, layout: &Layout, feedback: &Feedback) -> Result<Self> {
        let later: Vec<usize> = stretches(layout)
            .flat_map(|part| part[1..].iter().copied())
            .collect();
        let earlier: Vec<usize> = later.iter().map(|frame| frame - 1).collect();
        let size = state.ncols();
        if later.len() <= size {
            feedback.note(
                "too few consecutive frames have all targets to fit their dynamics, so auto's \
                 filters take each frame on its own",
            );
            return Ok(Self {
                transition: Array2::zeros((size, size)),
                noise: Array2::eye(size),
            });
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
        .solve(STATE_RIDGE)?;
        let noise = linalg::gram((&after - &before.dot(&slopes)).view()) / count
            + Array2::<f64>::eye(size) * ADDED_STATE_NOISE;
        Ok(Self { transition: slopes.reversed_axes(), noise })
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
        let Riccati { covariance, .. } = Riccati::run(
            &self.transition,
            &self.noise,
            &information,
            identity.clone(),
            RICCATI_STEPS,
        );
        SteadyFilter {
            transition: (&identity - &covariance.dot(&information)).dot(&self.transition),
            gain: covariance.dot(&projection),
            share: Array1::ones(identity.nrows()),
        }
    }
}
