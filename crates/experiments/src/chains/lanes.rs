//! Runs one target's filter over a test fold, with one channel set in each vector lane.
//!
//! Steps run in blocks. A block takes the narrowest polynomials that its states are likely to stay
//! within, and is run again with wider ones if they do not.

use decode::MAX_LOG_RATE_CHANGE;
use numerics::simd::{Aligned, Isa};
use numerics::vector::greatest_magnitude;

use super::held::Sums;
use super::kernel::{Block, Run, State};
use super::rates::{MAX_TERMS, RADII};
use super::test_steps::{BLOCK, MAX_LANES};

/// How far, in standard deviations, a state is expected to move outward in one block.
const MARGIN: f64 = 0.45;
/// A change of log rate that the plain filter is sure to take in one step.
const SAFE_CHANGE: f64 = 0.99 * MAX_LOG_RATE_CHANGE;

/// The memory of a run. [`Block`] says what each part holds.
pub(super) struct Lanes {
    isa: Isa,
    alpha: Vec<f64>,
    /// The greatest magnitude of `alpha`.
    steepest: f64,
    weights: Aligned<f64>,
    /// For each radius; empty until it is needed.
    polynomials: [Aligned<f64>; RADII.len()],
    rows: Aligned<f64>,
}

impl Lanes {
    pub fn new(isa: Isa) -> Self {
        let weights = Aligned::default();
        let rows = Aligned::zeros(BLOCK * MAX_LANES);
        Self {
            isa,
            alpha: Vec::new(),
            steepest: 0.0,
            weights,
            polynomials: Default::default(),
            rows,
        }
    }

    /// The sums of each set.
    pub fn run(&mut self, run: &Run) -> Vec<Sums> {
        self.load_tuning(run);
        let mut state = State { variance: [1.0; MAX_LANES], ..State::default() };
        let information = &run.evidence.information(run.position)[run.first..];
        let mut alive: Vec<usize> = (0..run.sizes.len())
            .filter(|&set| !information[set].is_nan())
            .collect();
        for block in 0..run.test.steps.len().div_ceil(BLOCK) {
            if alive.is_empty() {
                break;
            }
            state = self.run_block(run, block, &state, &mut alive);
        }
        let mut steepest = 0.0;
        let mut done = 0;
        let sums = |(set, &size): (usize, &usize)| {
            steepest = self.alpha[done..size]
                .iter()
                .fold(steepest, |most, alpha| alpha.abs().max(most));
            done = size;
            let valid =
                alive.binary_search(&set).is_ok() && state.jump[set] * steepest < SAFE_CHANGE;
            Sums {
                x: state.x[set],
                xx: if valid { state.xx[set] } else { f64::NAN },
                x_truth: state.x_truth[set],
            }
        };
        run.sizes.iter().enumerate().map(sums).collect()
    }

    /// Sets that leave the widest range are removed from `alive`.
    fn run_block(
        &mut self,
        run: &Run,
        block: usize,
        state: &State,
        alive: &mut Vec<usize>,
    ) -> State {
        // Without units there is no polynomial, and so no range to leave.
        let bounded = alive.partition_point(|&set| run.sizes[set] == 0);
        // Floats without a sign order as their bits do, which are quicker to compare.
        let furthest = alive[bounded..]
            .iter()
            .fold(0, |most, &set| state.mean[set].abs().to_bits().max(most));
        let mut level = RADII[..RADII.len() - 1]
            .partition_point(|&radius| radius < f64::from_bits(furthest) + MARGIN);
        loop {
            self.load_polynomials(run, level);
            let Self { isa, alpha, steepest, weights, polynomials, rows } = self;
            let polynomials = &polynomials[level];
            let may_jump = 2.0 * RADII[level] * *steepest >= SAFE_CHANGE;
            let after = isa.run(Block {
                run,
                block,
                state,
                may_jump,
                alpha,
                weights,
                polynomials,
                rows,
            });
            let within = |&set: &usize| after.reach[set] <= RADII[level];
            if alive[bounded..].iter().all(within) {
                return after;
            }
            if level + 1 == RADII.len() {
                alive.retain(|set| within(set) || run.sizes[*set] == 0);
                return after;
            }
            level += 1;
        }
    }

    fn load_tuning(&mut self, run: &Run) {
        let alpha = |&unit: &usize| {
            run.target.units[unit]
                .as_ref()
                .map_or(0.0, |unit| unit.alpha)
        };
        self.alpha = run.units.iter().map(alpha).collect();
        self.steepest = greatest_magnitude(&self.alpha);
        self.weights.reuse(run.units.len() * MAX_LANES);
        for (position, weights) in self
            .weights
            .chunks_exact_mut(MAX_LANES)
            .enumerate()
            .skip(run.sizes[0])
        {
            let (without, with) =
                weights.split_at_mut(run.sizes.partition_point(|&size| size <= position));
            without.fill(0.0);
            with.fill(self.alpha[position]);
        }
        self.polynomials
            .iter_mut()
            .for_each(|polynomials| polynomials.reuse(0));
    }

    fn load_polynomials(&mut self, run: &Run, level: usize) {
        if !self.polynomials[level].is_empty() {
            return;
        }
        let of = |&unit: &usize| {
            run.target.units[unit]
                .as_ref()
                .map_or(&[][..], |unit| &unit.polynomials[level])
        };
        let terms = run
            .units
            .iter()
            .map(|unit| of(unit).len())
            .fold(2, usize::max);
        let table = &mut self.polynomials[level];
        let mut sum = [0.0; MAX_TERMS];
        let mut done = 0;
        table.reuse(terms * MAX_LANES);
        for lane in 0..MAX_LANES {
            let size = run.sizes.get(lane).copied().unwrap_or(done);
            for polynomial in run.units[done..size].iter().map(of) {
                sum.iter_mut()
                    .zip(polynomial)
                    .for_each(|(sum, term)| *sum += term);
            }
            done = size;
            table
                .chunks_exact_mut(MAX_LANES)
                .zip(sum)
                .for_each(|(terms, sum)| terms[lane] = sum);
        }
    }
}
