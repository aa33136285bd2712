//! Runs one target's filter over a test fold, with one channel set in each vector lane.
//!
//! Steps run in blocks. A block takes the narrowest polynomials that its states are likely to stay
//! within, and is run again with wider ones if they do not.

use std::ops::Range;

use decode::MAX_LOG_RATE_CHANGE;
use numerics::simd::{Aligned, Isa};
use numerics::vector::greatest_magnitude;
use recording::Grid;

use super::evidence::ChainEvidence;
use super::kernel::{Block, State};
use super::prepared::Target;
use super::rates::{MAX_TERMS, RADII};

pub(super) const MAX_LANES: usize = 32;
pub(super) const BLOCK: usize = 64;
/// How far, in standard deviations, a state is expected to move outward in one block.
const MARGIN: f64 = 0.45;
/// A change of log rate that the plain filter is sure to take in one step.
const SAFE_CHANGE: f64 = 0.99 * MAX_LOG_RATE_CHANGE;

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub samples: u32,
    pub has_counts: bool,
}

/// What all targets and sets share of a test fold.
pub(super) struct TestSteps {
    pub steps: Vec<Step>,
    pub samples: usize,
    units: usize,
    /// [block][unit][step]. Multiplying its zeros is faster than scattering the spikes.
    counts: Aligned<f64>,
}

impl TestSteps {
    pub fn new(grid: &Grid, test: &Range<usize>) -> Self {
        let units = grid.spikes.channels.len();
        let sampled = &grid.fields.steps[grid.fields.samples_in(test)];
        let mut counts = Aligned::zeros(test.len().next_multiple_of(BLOCK) * units);
        let mut steps = Vec::new();
        let mut reader = grid.spikes.reader(&Vec::from_iter(0..units));
        for (row, step) in test.clone().enumerate() {
            let recorded = reader.at(step);
            steps.push(Step { samples: 0, has_counts: recorded.is_some() });
            for (unit, &count) in recorded.unwrap_or_default().iter().enumerate() {
                counts[(row / BLOCK * units + unit) * BLOCK + row % BLOCK] = count;
            }
        }
        sampled
            .iter()
            .for_each(|step| steps[step - test.start].samples += 1);
        Self { steps, samples: sampled.len(), units, counts }
    }

    /// [unit][step]
    #[inline(always)]
    pub fn counts(&self, block: usize) -> &[[f64; BLOCK]] {
        &self.counts.as_chunks().0[block * self.units..][..self.units]
    }
}

/// Sums over the scored steps. `xx` is NaN for a set that must take the plain path.
#[derive(Clone, Copy)]
pub(super) struct Sums {
    pub x: f64,
    pub xx: f64,
    pub x_truth: f64,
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
