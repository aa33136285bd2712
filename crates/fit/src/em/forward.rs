//! One step of the multiscale filter in information form, which also prepares the smoother's step
//! back.
//!
//! It computes what [`decode::Posterior`] does, several times faster, and hands it the steps that
//! need iterating. States beyond the model's are padding: independent, of unit variance and
//! unobserved.

use decode::{Dynamics, Filter, Initial, MAX_LOG_RATE_CHANGE, Posterior, Update};
use ndarray::{Array1, Array2, Axis, aview1};
use numerics::simd::{Isa, Simd, WithSimd};
use numerics::vector::{add_scaled, dot, exp, greatest_magnitude};

use super::data::Data;
use super::projected::Projected;
use super::square::{Square, padded};

#[derive(Clone)]
pub(super) struct Gaussian<const N: usize> {
    pub mean: [f64; N],
    pub covariance: Square<N>,
}

/// After filtering, x(k) given x(k+1) is `state` moved by G·x(k+1). After smoothing, `state` is
/// x(k) given all data.
#[derive(Clone)]
pub(super) struct Slot<const N: usize> {
    pub state: Gaussian<N>,
    /// G' = P(k+1|k)⁻¹·A·P(k), and zero at the end of a segment.
    pub gain: Square<N>,
}

/// What some steps have added up.
#[derive(Clone, Default)]
pub(super) struct Tally {
    /// Without the terms that do not depend on the state.
    pub log_likelihood: f64,
    /// Units whose log rate an update would have moved too far.
    pub jumpy: Vec<usize>,
}

/// The log expected count of a unit that is padding, or missing.
const NO_RATE: f64 = -100.0;

/// N units.
struct Panel<const N: usize> {
    /// Log expected counts at x = 0.
    baseline: [f64; N],
    by_unit: Square<N>,
    by_state: Square<N>,
}

pub(super) struct Forward<'a, const N: usize> {
    data: &'a Data,
    filter: &'a Filter,
    update: Update,
    fields: &'a Projected,
    field_information: Vec<Square<N>>,
    transition: Square<N>,
    transposed: Square<N>,
    offset: [f64; N],
    noise: Square<N>,
    panels: Vec<Panel<N>>,
    pub initial: Gaussian<N>,
}

/// Scratch space of one thread.
pub(super) struct Work<const N: usize> {
    product: Square<N>,
    predicted: Square<N>,
    inverse: Square<N>,
    /// One row a panel.
    counts: Vec<[f64; N]>,
    log_rates: Vec<[f64; N]>,
    /// The step's summed C'Z⁻¹C and C'Z⁻¹(y − bias).
    information: Square<N>,
    evidence: [f64; N],
}

impl<const N: usize> Gaussian<N> {
    pub const ZERO: Self = Self { mean: [0.0; N], covariance: Square::ZERO };

    pub fn minus(&self, other: &Self) -> Self {
        let mut difference = self.clone();
        add_scaled(&mut difference.mean, -1.0, &other.mean);
        difference.covariance.add_scaled(-1.0, &other.covariance);
        difference
    }

    /// Whether this difference is under 1e-10 of the standard deviations of a state.
    pub fn is_negligible_beside(&self, state: &Self) -> bool {
        is_negligible(&self.mean, self.covariance.as_flattened(), state.covariance.as_flattened())
    }
}

#[inline(never)]
fn is_negligible(mean: &[f64], covariance: &[f64], beside: &[f64]) -> bool {
    let n = mean.len();
    let sd = |i: usize| beside[i * n + i].sqrt();
    let small = |value: f64, scale: f64| value.abs() <= 1e-10 * scale;
    (0..n).all(|i| {
        small(mean[i], sd(i)) && (0..n).all(|j| small(covariance[i * n + j], sd(i) * sd(j)))
    })
}

/// The arguments of [`Forward::step`], as a kernel.
struct Step<'a, const N: usize> {
    forward: &'a Forward<'a, N>,
    row: usize,
    state: &'a mut Gaussian<N>,
    slot: &'a mut Slot<N>,
    work: &'a mut Work<N>,
    tally: &'a mut Tally,
}

impl<const N: usize> WithSimd for Step<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.forward
            .advance(simd, self.row, self.state, self.slot, self.work, self.tally);
    }
}

impl<'a, const N: usize> Forward<'a, N> {
    pub fn new(data: &'a Data, filter: &'a Filter, update: Update, fields: &'a Projected) -> Self {
        let mut panels = Vec::new();
        if let Some(units) = filter.units() {
            let baseline = (&units.beta + data.step.ln()).to_vec();
            for (baseline, alpha) in baseline
                .chunks(N)
                .zip(units.alpha.axis_chunks_iter(Axis(0), N))
            {
                panels.push(Panel {
                    baseline: padded(aview1(baseline), NO_RATE),
                    by_unit: Square::padded(alpha, 0.0),
                    by_state: Square::padded(alpha.t(), 0.0),
                });
            }
        }
        let mut field_information = Vec::with_capacity(fields.information.len());
        for matrix in &fields.information {
            field_information.push(Square::padded(matrix.view(), 0.0));
        }
        let Filter { dynamics, initial, .. } = filter;
        Self {
            data,
            filter,
            update,
            fields,
            field_information,
            transition: Square::padded(dynamics.transition.view(), 0.0),
            transposed: Square::padded(dynamics.transition.t(), 0.0),
            offset: padded(dynamics.offset.view(), 0.0),
            noise: Square::padded(dynamics.noise.view(), 1.0),
            panels,
            initial: Gaussian {
                mean: padded(initial.mean.view(), 0.0),
                covariance: Square::padded(initial.covariance.view(), 1.0),
            },
        }
    }

    pub fn work(&self) -> Work<N> {
        let zero = Square::ZERO;
        let rows = vec![[0.0; N]; self.panels.len()];
        let counts = rows.clone();
        let log_rates = rows;
        Work {
            product: zero,
            predicted: zero,
            inverse: zero,
            counts,
            log_rates,
            information: zero,
            evidence: [0.0; N],
        }
    }

    /// Moves `state` on to a row, and leaves the way back in `slot`.
    ///
    /// The predictive log-likelihood is Laplace's approximation at the updated mean, which is exact
    /// for the fields: log p(observed | x) − ½·shift'·P(k|k−1)⁻¹·shift − ½·log det P(k|k−1)/P(k|k).
    #[inline(never)]
    pub fn step(
        &self,
        row: usize,
        state: &mut Gaussian<N>,
        slot: &mut Slot<N>,
        work: &mut Work<N>,
        tally: &mut Tally,
    ) {
        Isa::current().run(Step { forward: self, row, state, slot, work, tally });
    }

    #[inline(always)]
    fn advance<S: Simd>(
        &self,
        simd: S,
        row: usize,
        state: &mut Gaussian<N>,
        slot: &mut Slot<N>,
        work: &mut Work<N>,
        tally: &mut Tally,
    ) {
        let mut log_ratio = self.predict(simd, state, slot, work);
        let prior = state.mean;
        let mut gradient = [0.0; N];
        state.covariance = work.inverse;
        let has_fields = self.gather_fields(row, work);
        if has_fields {
            state.covariance.add_scaled(1.0, &work.information);
            gradient = work.evidence;
            add_scaled(&mut gradient, -1.0, &work.information.combine(simd, &prior));
        }
        let counts = self.data.counts_at(row);
        // No closure here: it would be compiled without the vector instructions.
        let swamped = match counts {
            Some(counts) => self.observe_spikes(simd, counts, state, &mut gradient, work),
            None => false,
        };
        let mut log_precision = state.covariance.invert();
        let mut shift = state.covariance.combine(simd, &gradient);
        add_scaled(&mut state.mean, 1.0, &shift);
        if let Some(counts) = counts {
            let (mut log_likelihood, change) = self.score_spikes(simd, &shift, work);
            if swamped || change > MAX_LOG_RATE_CHANGE {
                *state = self.mode(&prior, counts, has_fields, work, tally);
                shift = std::array::from_fn(|i| state.mean[i] - prior[i]);
                log_precision = -{ state.covariance }.invert();
                log_likelihood = self.score_spikes(simd, &shift, work).0;
            }
            tally.log_likelihood += log_likelihood;
        }
        if has_fields {
            let curved = work.information.combine(simd, &state.mean);
            tally.log_likelihood +=
                dot(&work.evidence, &state.mean) - 0.5 * dot(&curved, &state.mean);
        }
        log_ratio += log_precision;
        tally.log_likelihood -=
            0.5 * (dot(&work.inverse.combine(simd, &shift), &shift) + log_ratio);
    }

    /// Predicts the mean in place, and the covariance and its inverse in `work`. Returns log det
    /// P(k+1|k).
    #[inline(always)]
    fn predict<S: Simd>(
        &self,
        simd: S,
        state: &mut Gaussian<N>,
        slot: &mut Slot<N>,
        work: &mut Work<N>,
    ) -> f64 {
        slot.state.mean = state.mean;
        slot.state.covariance = state.covariance;
        state.mean = self.transposed.combine(simd, &state.mean);
        add_scaled(&mut state.mean, 1.0, &self.offset);
        work.product
            .set_product(&self.transition, &state.covariance);
        work.predicted = self.noise;
        work.predicted.add_product(&work.product, &self.transposed);
        work.inverse = work.predicted;
        let log_determinant = work.inverse.invert();
        slot.gain.set_product(&work.inverse, &work.product);
        slot.state
            .covariance
            .subtract_transposed_product(&slot.gain, &work.product);
        add_scaled(&mut slot.state.mean, -1.0, &slot.gain.combine(simd, &state.mean));
        log_determinant
    }

    #[inline(always)]
    fn gather_fields(&self, row: usize, work: &mut Work<N>) -> bool {
        let samples = self.fields.first_sample[row]..self.fields.first_sample[row + 1];
        if samples.is_empty() {
            return false;
        }
        work.information = Square::ZERO;
        work.evidence = [0.0; N];
        for sample in samples {
            work.information
                .add_scaled(1.0, &self.field_information[self.fields.patterns[sample]]);
            work.evidence
                .iter_mut()
                .zip(self.fields.evidence.row(sample))
                .for_each(|(sum, value)| *sum += value);
        }
        true
    }

    /// With μ the predicted counts: precision += Σ μ·αα', gradient += Σ (n − μ)·α. Returns whether
    /// some μ is absurd.
    #[inline(always)]
    fn observe_spikes<S: Simd>(
        &self,
        simd: S,
        counts: &[f64],
        state: &mut Gaussian<N>,
        gradient: &mut [f64; N],
        work: &mut Work<N>,
    ) -> bool {
        work.counts.as_flattened_mut()[..counts.len()].copy_from_slice(counts);
        let mut swamped = false;
        for ((panel, counts), log_rates) in self
            .panels
            .iter()
            .zip(&mut work.counts)
            .zip(&mut work.log_rates)
        {
            *log_rates = panel.by_state.combine(simd, &state.mean);
            add_scaled(log_rates, 1.0, &panel.baseline);
            if self.data.has_gaps {
                leave_out_missing(counts, log_rates);
            }
            let mut rates = *log_rates;
            let mut surprise = *counts;
            if self.update == Update::Expected {
                work.product.set_product(&work.predicted, &panel.by_state);
                let mut spread = [0.0; N];
                for (moved, alpha) in work.product.iter().zip(panel.by_state.iter()) {
                    for unit in 0..N {
                        spread[unit] += moved[unit] * alpha[unit];
                    }
                }
                add_scaled(&mut rates, 0.5, &spread);
            }
            numerics::vector::exp_in_place(&mut rates);
            swamped |= greatest_magnitude(&rates) > 1e6;
            add_scaled(&mut surprise, -1.0, &rates);
            add_scaled(gradient, 1.0, &panel.by_unit.combine(simd, &surprise));
            for (weighted, alpha) in work.product.iter_mut().zip(panel.by_state.iter()) {
                numerics::vector::multiply(weighted, &rates, alpha);
            }
            state.covariance.add_product(&work.product, &panel.by_unit);
        }
        swamped
    }

    /// Σ n·log μ − μ at the predicted mean plus `shift`, and the most that the shift changes a log
    /// rate.
    #[inline(always)]
    fn score_spikes<S: Simd>(&self, simd: S, shift: &[f64; N], work: &Work<N>) -> (f64, f64) {
        let mut terms = [0.0; N];
        let mut most = 0.0_f64;
        for ((panel, counts), log_rates) in
            self.panels.iter().zip(&work.counts).zip(&work.log_rates)
        {
            let change = panel.by_state.combine(simd, shift);
            most = most.max(greatest_magnitude(&change));
            for unit in 0..N {
                let log_rate = log_rates[unit] + change[unit];
                terms[unit] += counts[unit] * log_rate - exp(log_rate);
            }
        }
        (dot(&terms, &[1.0; N]), most)
    }

    /// The update as the decoder's filter makes it, iterated to the posterior mode.
    #[cold]
    #[inline(never)]
    fn mode(
        &self,
        prior: &[f64; N],
        counts: &[f64],
        has_fields: bool,
        work: &Work<N>,
        tally: &mut Tally,
    ) -> Gaussian<N> {
        let n = self.filter.states.len();
        let prediction = Initial {
            mean: aview1(&prior[..n]).to_owned(),
            covariance: work.predicted.corner(n),
        };
        let mut evidence = work.evidence;
        add_scaled(&mut evidence, -1.0, &work.information.combine_rows(prior));
        let fields = has_fields.then(|| (work.information.corner(n), &evidence[..n]));
        let updated = plain_update(
            self.filter,
            self.update,
            self.data.step,
            prediction,
            counts,
            fields,
            tally,
        );
        Gaussian {
            mean: padded(updated.mean.view(), 0.0),
            covariance: Square::padded(updated.covariance.view(), 1.0),
        }
    }
}

/// Gives each unit whose count is NaN neither spikes nor a rate, so that it says nothing.
fn leave_out_missing(counts: &mut [f64], log_rates: &mut [f64]) {
    for (count, log_rate) in counts.iter_mut().zip(log_rates) {
        if count.is_nan() {
            *count = 0.0;
            *log_rate = NO_RATE;
        }
    }
}

/// One step of the decoder's filter, for a model that starts at the prediction and stands still.
fn plain_update(
    filter: &Filter,
    update: Update,
    step: f64,
    prediction: Initial,
    counts: &[f64],
    fields: Option<(Array2<f64>, &[f64])>,
    tally: &mut Tally,
) -> Initial {
    let n = filter.states.len();
    let still = Filter {
        states: filter.states.clone(),
        dynamics: Dynamics {
            transition: Array2::eye(n),
            offset: Array1::zeros(n),
            noise: Array2::zeros((n, n)),
        },
        initial: prediction,
        spikes: filter.spikes.clone(),
        fields: None,
    };
    let fields = fields.map(|(information, evidence)| (Vec::from_iter(information), evidence));
    let mut posterior = Posterior::new(&still, update, step);
    posterior.advance(
        Some(counts),
        fields
            .as_ref()
            .map(|(information, evidence)| (&information[..], *evidence)),
    );
    tally.jumpy.extend(posterior.jumpy_units());
    Initial {
        mean: still.initial.mean + aview1(posterior.mean()),
        covariance: Array2::from_shape_fn((n, n), |(i, j)| posterior.covariance()[i * n + j]),
    }
}
