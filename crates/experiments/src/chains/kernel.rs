//! One block of steps of the scalar multiscale filter (Hsieh et al. 2019, eqs. 15 and 16), in
//! vector lanes.
//!
//! It takes three passes, each of which fits the registers: the spikes' drive, the filter, and the
//! sums for scores.

use numerics::simd::{F64s, Simd, WithSimd};

use super::evidence::ChainEvidence;
use super::target::Target;
use super::test_steps::{BLOCK, MAX_LANES, TestSteps};

/// Vectors that are worked on together. Where they hold fewer than all lanes, several such groups
/// are in flight.
const VECTORS: usize = 4;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct State {
    pub mean: [f64; MAX_LANES],
    pub variance: [f64; MAX_LANES],
    pub x: [f64; MAX_LANES],
    pub xx: [f64; MAX_LANES],
    pub x_truth: [f64; MAX_LANES],
    /// The greatest magnitude of the mean in the latest block, and of an update in any block that
    /// `may_jump`.
    pub reach: [f64; MAX_LANES],
    pub jump: [f64; MAX_LANES],
    /// Field samples used so far.
    pub samples: usize,
}

/// One target, for 1 to `MAX_LANES` sets of a chain.
pub(super) struct Run<'a> {
    pub target: &'a Target,
    pub test: &'a TestSteps,
    /// The units of the last set, and how many of them each set has.
    pub units: &'a [usize],
    pub sizes: &'a [usize],
    pub evidence: &'a ChainEvidence,
    /// The positions in the evidence of the target, and of the first set.
    pub position: usize,
    pub first: usize,
}

pub(super) struct Block<'a> {
    pub run: &'a Run<'a>,
    pub block: usize,
    pub state: &'a State,
    /// Whether the range is wide enough for an update within it to move a log rate too far.
    pub may_jump: bool,
    /// Of each of the run's units.
    pub alpha: &'a [f64],
    /// [unit][lane]: α where the set has the unit, else 0.
    pub weights: &'a [f64],
    /// [power][lane]
    pub polynomials: &'a [f64],
    /// [step][lane]: each step's drive, and then its mean.
    pub rows: &'a mut [f64],
}

impl WithSimd for Block<'_> {
    type Output = State;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> State {
        let mut after = *self.state;
        let common = self.common_drive(simd);
        if self.run.sizes[0] == self.run.units.len() {
            self.filter::<S, false>(simd, &common, &mut after);
        } else {
            self.joining_drive(simd, common);
            self.filter::<S, true>(simd, &common, &mut after);
        }
        self.add_sums(simd, &mut after);
        if self.may_jump {
            self.track_jumps(simd, &mut after);
        }
        after
    }
}

impl Block<'_> {
    /// The lanes that are computed: the sets, rounded up to whole groups of vectors.
    #[inline(always)]
    fn width<S: Simd>(&self) -> usize {
        self.run
            .sizes
            .len()
            .next_multiple_of(VECTORS * F64s::<S>::LANES)
            .min(MAX_LANES)
    }

    /// Σ n·α of each step, over the units that all sets have.
    #[inline(always)]
    fn common_drive<S: Simd>(&self, simd: S) -> [f64; BLOCK] {
        let mut drive = [0.0; BLOCK];
        let counts = self.run.test.counts(self.block);
        for first in (0..BLOCK).step_by(8 * F64s::<S>::LANES) {
            let mut sums = [F64s::splat(simd, 0.0); 8];
            for (&unit, &alpha) in self.run.units[..self.run.sizes[0]].iter().zip(self.alpha) {
                let counts: [F64s<S>; 8] = F64s::load_many(simd, &counts[unit][first..]);
                for i in 0..8 {
                    sums[i] = sums[i].add_product(counts[i], F64s::splat(simd, alpha));
                }
            }
            F64s::store_many(sums, &mut drive[first..]);
        }
        drive
    }

    /// Σ n·α of each step and set. A vector starts from the last lane before it, and adds the units
    /// that join in it.
    #[inline(always)]
    fn joining_drive<S: Simd>(&mut self, simd: S, common: [f64; BLOCK]) {
        let run = self.run;
        let counts = self.run.test.counts(self.block);
        let width = self.width::<S>();
        let size = |lane: usize| run.sizes[lane.min(run.sizes.len() - 1)];
        for lane in (0..width).step_by(F64s::<S>::LANES) {
            let joining = size(lane.saturating_sub(1))..size(lane + F64s::<S>::LANES - 1);
            let units = &run.units[joining.clone()];
            let weights = &self.weights[joining.start * MAX_LANES..];
            for (first, rows) in (0..BLOCK)
                .step_by(8)
                .zip(self.rows.chunks_exact_mut(8 * MAX_LANES))
            {
                let mut sums = [F64s::splat(simd, 0.0); 8];
                for i in 0..8 {
                    sums[i] = F64s::splat(
                        simd,
                        if lane == 0 {
                            common[first + i]
                        } else {
                            rows[i * MAX_LANES + lane - 1]
                        },
                    );
                }
                for (&unit, weights) in units.iter().zip(weights.chunks_exact(MAX_LANES)) {
                    let weights = F64s::load(simd, &weights[lane..]);
                    let counts = &counts[unit][first..first + 8];
                    for i in 0..8 {
                        sums[i] = sums[i].add_product(weights, F64s::splat(simd, counts[i]));
                    }
                }
                for i in 0..8 {
                    sums[i].store(&mut rows[i * MAX_LANES + lane..]);
                }
            }
        }
    }

    #[inline(always)]
    fn filter<S: Simd, const JOINING: bool>(
        &mut self,
        simd: S,
        common: &[f64; BLOCK],
        after: &mut State,
    ) {
        let run = self.run;
        let vector = F64s::<S>::LANES;
        let width = self.width::<S>();
        let zero = F64s::splat(simd, 0.0);
        let one = F64s::splat(simd, 1.0);
        let noise = F64s::splat(simd, run.target.noise);
        let evidence = run.evidence.values(run.position);
        let is_shared = run.evidence.is_shared;
        let field_information = &run.evidence.information(run.position)[run.first..][..MAX_LANES];
        let steps = run.test.steps[self.block * BLOCK..].iter().zip(common);
        for ((step, &common), row) in steps.zip(self.rows.chunks_exact_mut(MAX_LANES)) {
            if step.is_invalid {
                after.mean = [0.0; MAX_LANES];
                after.variance = [1.0; MAX_LANES];
                row.fill(0.0);
                continue;
            }
            let samples = after.samples..after.samples + step.samples as usize;
            after.samples = samples.end;
            for group in 0..MAX_LANES / (VECTORS * vector) {
                let first = group * VECTORS * vector;
                if first >= width {
                    break;
                }
                let mean: [F64s<S>; VECTORS] = F64s::load_many(simd, &after.mean[first..]);
                let mut gradient = [zero; VECTORS];
                let mut information = [zero; VECTORS];
                if step.has_counts {
                    (gradient, information) = value_and_slope(simd, self.polynomials, first, mean);
                    for v in 0..VECTORS {
                        let at = first + v * vector;
                        let drive = if JOINING {
                            F64s::load(simd, &row[at..])
                        } else {
                            F64s::splat(simd, common)
                        };
                        gradient[v] = drive - gradient[v];
                    }
                }
                for sample in samples.clone() {
                    let values: [F64s<S>; VECTORS] = match is_shared {
                        true => [F64s::splat(simd, evidence[sample]); VECTORS],
                        false => F64s::load_many(
                            simd,
                            &evidence[sample * run.evidence.stride + run.first + first..],
                        ),
                    };
                    for v in 0..VECTORS {
                        let gained = F64s::load(simd, &field_information[first + v * vector..]);
                        gradient[v] = gradient[v] + values[v].sub_product(gained, mean[v]);
                        information[v] = information[v] + gained;
                    }
                }
                for v in 0..VECTORS {
                    let at = first + v * vector;
                    let predicted = F64s::load(simd, &after.variance[at..]) + noise;
                    let variance = predicted / one.add_product(predicted, information[v]);
                    let moved = mean[v].add_product(variance, gradient[v]);
                    variance.store(&mut after.variance[at..]);
                    moved.store(&mut after.mean[at..]);
                    moved.store(&mut row[at..]);
                }
            }
        }
    }

    #[inline(always)]
    fn add_sums<S: Simd>(&self, simd: S, after: &mut State) {
        let truth = &self.run.target.truth[self.block * BLOCK..];
        let zeros = [F64s::splat(simd, 0.0); VECTORS];
        let rows = &self.rows.as_chunks::<MAX_LANES>().0[..truth.len().min(BLOCK)];
        for first in (0..self.width::<S>()).step_by(VECTORS * F64s::<S>::LANES) {
            let mut x = zeros;
            let mut xx = zeros;
            let mut x_truth = zeros;
            for (row, &truth) in rows.iter().zip(truth).filter(|(_, truth)| !truth.is_nan()) {
                for v in 0..VECTORS {
                    let mean = F64s::load(simd, &row[first + v * F64s::<S>::LANES..]);
                    x[v] = x[v] + mean;
                    xx[v] = xx[v].add_product(mean, mean);
                    x_truth[v] = x_truth[v].add_product(mean, F64s::splat(simd, truth));
                }
            }
            let mut lowest = zeros;
            let mut highest = zeros;
            for row in rows {
                for v in 0..VECTORS {
                    let mean = F64s::load(simd, &row[first + v * F64s::<S>::LANES..]);
                    lowest[v] = mean.min(lowest[v]);
                    highest[v] = mean.max(highest[v]);
                }
            }
            for v in 0..VECTORS {
                let at = first + v * F64s::<S>::LANES;
                (F64s::load(simd, &after.x[at..]) + x[v]).store(&mut after.x[at..]);
                (F64s::load(simd, &after.xx[at..]) + xx[v]).store(&mut after.xx[at..]);
                (F64s::load(simd, &after.x_truth[at..]) + x_truth[v])
                    .store(&mut after.x_truth[at..]);
                lowest[v]
                    .abs()
                    .max(highest[v])
                    .store(&mut after.reach[at..]);
            }
        }
    }

    /// Raises `jump` to the greatest update of this block.
    #[inline(always)]
    fn track_jumps<S: Simd>(&self, simd: S, after: &mut State) {
        let steps = self.run.test.steps.len() - self.block * BLOCK;
        for at in (0..self.width::<S>()).step_by(F64s::<S>::LANES) {
            let mut previous = F64s::load(simd, &self.state.mean[at..]);
            let mut jump = F64s::load(simd, &after.jump[at..]);
            for row in self.rows.chunks_exact(MAX_LANES).take(steps) {
                let mean = F64s::load(simd, &row[at..]);
                jump = (mean - previous).abs().max(jump);
                previous = mean;
            }
            jump.store(&mut after.jump[at..]);
        }
    }
}

/// Horner's rule for polynomials, [power][lane], and their derivatives, in the lanes from `first`.
/// There are at least two powers.
#[inline(always)]
fn value_and_slope<S: Simd>(
    simd: S,
    polynomials: &[f64],
    first: usize,
    x: [F64s<S>; VECTORS],
) -> ([F64s<S>; VECTORS], [F64s<S>; VECTORS]) {
    let (lower, highest) = polynomials.split_at(polynomials.len() - 2 * MAX_LANES);
    let mut slope: [F64s<S>; VECTORS] = F64s::load_many(simd, &highest[MAX_LANES + first..]);
    let mut value: [F64s<S>; VECTORS] = F64s::load_many(simd, &highest[first..]);
    for v in 0..VECTORS {
        value[v] = value[v].add_product(slope[v], x[v]);
    }
    for terms in lower.rchunks_exact(MAX_LANES) {
        let terms: [F64s<S>; VECTORS] = F64s::load_many(simd, &terms[first..]);
        for v in 0..VECTORS {
            slope[v] = value[v].add_product(slope[v], x[v]);
            value[v] = terms[v].add_product(value[v], x[v]);
        }
    }
    (value, slope)
}
