//! The scalar multiscale filter (Hsieh et al. 2019, eqs. 15 and 16) with one channel set in each vector lane.
//!
//! Steps run in blocks. A block takes the narrowest polynomials that its states are likely to stay within, and is run
//! again with wider ones if they do not.

use std::ops::Range;

use decode::MAX_LOG_RATE_CHANGE;
use numerics::simd::{Aligned, F64s, Isa, Simd, WithSimd};
use recording::Counts;

use super::evidence::ChainEvidence;
use super::prepared::{Step, Target};
use super::rates::{MAX_TERMS, RADII};

/// Vectors in flight: enough to hide the latency of each step's chain of operations.
const VECTORS: usize = 4;
pub(super) const MAX_LANES: usize = 8 * VECTORS;
const BLOCK: usize = 64;
/// How far, in standard deviations, a state is expected to move outward in one block.
const MARGIN: f64 = 0.45;

/// Sums over the scored steps. They are NaN for a set that must take the plain path.
#[derive(Clone, Copy)]
pub(super) struct Sums {
    pub x: f64,
    pub xx: f64,
    pub x_truth: f64,
}

/// One target, for the sets of a chain from `first`.
pub(super) struct Run<'a> {
    pub target: &'a Target,
    pub steps: &'a [Step],
    pub evidence: &'a ChainEvidence,
    /// The target's position in the evidence.
    pub position: usize,
    pub first: usize,
}

#[derive(Clone, Copy, Default)]
struct Spike {
    /// Where in its block's drive it is added.
    slot: u32,
    /// The unit's position in the chain.
    unit: u32,
    count: f32,
}

/// Spikes in the order of time, and where those of each block end.
#[derive(Default)]
struct SpikeList {
    spikes: Vec<Spike>,
    ends: Vec<usize>,
}

impl SpikeList {
    /// `slots` has, for each unit of the grid, its position in the chain and its place in a step's drive.
    fn fill(&mut self, counts: &Counts, steps: Range<usize>, slots: &[Option<(u32, u32)>], stride: usize) {
        let (mut kept, any) = (0, slots.iter().any(Option::is_some));
        let slots: Vec<_> = slots.iter().map(|slot| (slot.unwrap_or_default(), usize::from(slot.is_some()))).collect();
        self.ends.clear();
        for first in steps.clone().step_by(BLOCK) {
            for step in (first..steps.end.min(first + BLOCK)).take_while(|_| any) {
                let (fired, row) = (counts.at(step), ((step - first) * stride) as u32);
                if self.spikes.len() < kept + fired.len() {
                    self.spikes.resize(2 * (kept + fired.len()), Spike::default());
                }
                // Every spike is written and only some are kept, which needs no branch.
                for &(unit, count) in fired {
                    let ((unit, place), keep) = slots[unit as usize];
                    self.spikes[kept] = Spike { slot: row + place, unit, count };
                    kept += keep;
                }
            }
            self.ends.push(kept);
        }
    }

    #[inline(always)]
    fn block(&self, block: usize) -> &[Spike] {
        &self.spikes[block.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[block]]
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct State {
    mean: [f64; MAX_LANES],
    variance: [f64; MAX_LANES],
    x: [f64; MAX_LANES],
    xx: [f64; MAX_LANES],
    x_truth: [f64; MAX_LANES],
    /// The greatest magnitude of the mean in the latest block, and of any update so far.
    reach: [f64; MAX_LANES],
    jump: [f64; MAX_LANES],
    samples: usize,
}

pub(super) struct Lanes {
    isa: Isa,
    /// Lanes of one vector.
    lanes: usize,
    units: Vec<usize>,
    /// How many of the units each set has.
    sizes: Vec<usize>,
    /// The spikes of the units that all sets have, and of the others.
    common: SpikeList,
    joining: SpikeList,
    /// Σ n·α of each step of a block, over the common units.
    common_drive: [f64; BLOCK],
    /// The same over the others, [step][lane]. A unit is only added to the vector that it joins in; the last lane of
    /// each vector is carried to the later ones as the filter runs.
    joining_drive: Aligned<f64>,
    alpha: Vec<f64>,
    /// [unit][lane of the vector that it joins in]: α where the set has the unit.
    weights: Aligned<f64>,
    /// For each radius, [power][lane]; empty until it is needed.
    polynomials: [Aligned<f64>; RADII.len()],
}

struct VectorLanes;

impl WithSimd for VectorLanes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        F64s::<S>::LANES
    }
}

impl Lanes {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            lanes: isa.run(VectorLanes),
            units: Vec::new(),
            sizes: Vec::new(),
            common: SpikeList::default(),
            joining: SpikeList::default(),
            common_drive: [0.0; BLOCK],
            joining_drive: Aligned::zeros(BLOCK * MAX_LANES),
            alpha: Vec::new(),
            weights: Aligned::default(),
            polynomials: Default::default(),
        }
    }

    /// How many sets run at once.
    pub fn width(&self) -> usize {
        VECTORS * self.lanes
    }

    /// The first lane that has the unit at a position.
    fn joins(&self, position: usize) -> usize {
        self.sizes.partition_point(|&size| size <= position)
    }

    /// Takes up at most `width` sets, and at least one.
    pub fn load_spikes(&mut self, counts: &Counts, steps: Range<usize>, units: &[usize], sizes: &[(usize, usize)]) {
        self.sizes = sizes.iter().map(|size| size.0).collect();
        self.units = units[..self.sizes[sizes.len() - 1]].to_vec();
        let (mut common, mut joining) = (vec![None; counts.channels.len()], vec![None; counts.channels.len()]);
        for (position, &unit) in self.units.iter().enumerate() {
            let lane = self.joins(position);
            let slots = if lane == 0 { &mut common } else { &mut joining };
            slots[unit] = Some((position as u32, (lane - lane % self.lanes) as u32));
        }
        self.common.fill(counts, steps.clone(), &common, 1);
        self.joining.fill(counts, steps, &joining, VECTORS * self.lanes);
    }

    /// The sums of each loaded set.
    pub fn run(&mut self, run: Run) -> Vec<Sums> {
        self.load_tuning(run.target);
        let (sets, zeros) = (self.sizes.len(), [0.0; MAX_LANES]);
        let (variance, samples) = ([1.0; MAX_LANES], 0);
        let mut state =
            State { mean: zeros, variance, x: zeros, xx: zeros, x_truth: zeros, reach: zeros, jump: zeros, samples };
        let information = &run.evidence.information(run.position)[run.first..];
        let mut alive: Vec<usize> = (0..sets).filter(|&set| !information[set].is_nan()).collect();
        for block in 0..run.steps.len().div_ceil(BLOCK) {
            if alive.is_empty() {
                break;
            }
            let furthest = alive.iter().map(|&set| state.mean[set].abs()).fold(0.0, f64::max);
            let mut level = RADII.partition_point(|&radius| radius < furthest + MARGIN).min(RADII.len() - 1);
            state = loop {
                self.load_polynomials(run.target, level);
                let after = self.isa.run(Block { lanes: self, run: &run, block, level, state: &state });
                // Without units there is no polynomial, and so no range to leave.
                let within = |&set: &usize| after.reach[set] <= RADII[level] || self.sizes[set] == 0;
                if level + 1 == RADII.len() || alive.iter().all(within) {
                    alive.retain(|set| within(set) && after.mean[*set].is_finite());
                    break after;
                }
                level += 1;
            };
        }
        let sums = |set: usize| {
            let steepest = self.alpha[..self.sizes[set]].iter().fold(0.0, |most, alpha| alpha.abs().max(most));
            let valid = alive.contains(&set) && state.jump[set] * steepest < 0.99 * MAX_LOG_RATE_CHANGE;
            Sums { x: state.x[set], xx: if valid { state.xx[set] } else { f64::NAN }, x_truth: state.x_truth[set] }
        };
        (0..sets).map(sums).collect()
    }

    fn load_tuning(&mut self, target: &Target) {
        self.alpha =
            self.units.iter().map(|&unit| target.units[unit].as_ref().map_or(0.0, |unit| unit.alpha)).collect();
        self.weights.reuse(self.units.len() * self.lanes);
        for position in self.sizes[0]..self.units.len() {
            let from = self.joins(position) % self.lanes;
            let (without, with) = self.weights[position * self.lanes..][..self.lanes].split_at_mut(from);
            without.fill(0.0);
            with.fill(self.alpha[position]);
        }
        self.polynomials.iter_mut().for_each(|polynomials| polynomials.reuse(0));
    }

    fn load_polynomials(&mut self, target: &Target, level: usize) {
        if !self.polynomials[level].is_empty() {
            return;
        }
        let of = |&unit: &usize| target.units[unit].as_ref().map_or(&[][..], |unit| &unit.polynomials[level]);
        let (terms, width) = (self.units.iter().map(|unit| of(unit).len()).fold(2, usize::max), self.width());
        let (table, mut sum, mut done) = (&mut self.polynomials[level], [0.0; MAX_TERMS], 0);
        table.reuse(terms * width);
        for lane in 0..width {
            let size = self.sizes.get(lane).copied().unwrap_or(done);
            for polynomial in self.units[done..size].iter().map(of) {
                sum.iter_mut().zip(polynomial).for_each(|(sum, term)| *sum += term);
            }
            done = size;
            table[lane..].iter_mut().step_by(width).zip(sum).for_each(|(term, sum)| *term = sum);
        }
    }
}

struct Block<'a> {
    lanes: &'a mut Lanes,
    run: &'a Run<'a>,
    block: usize,
    level: usize,
    state: &'a State,
}

impl WithSimd for Block<'_> {
    type Output = State;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> State {
        let lanes = &mut *self.lanes;
        lanes.common_drive.fill(0.0);
        for spike in lanes.common.block(self.block) {
            lanes.common_drive[spike.slot as usize % BLOCK] +=
                f64::from(spike.count) * lanes.alpha[spike.unit as usize];
        }
        if lanes.sizes[0] == lanes.units.len() {
            return self.filter::<S, false>(simd);
        }
        self.add_joining_spikes(simd);
        self.filter::<S, true>(simd)
    }
}

impl Block<'_> {
    #[inline(always)]
    fn add_joining_spikes<S: Simd>(&mut self, simd: S) {
        let (drive, weights) = (&mut *self.lanes.joining_drive, &*self.lanes.weights);
        drive[..BLOCK * VECTORS * F64s::<S>::LANES].fill(0.0);
        for spike in self.lanes.joining.block(self.block) {
            let drive = &mut drive[spike.slot as usize..];
            let weights = F64s::load(simd, &weights[spike.unit as usize * F64s::<S>::LANES..]);
            F64s::load(simd, drive).add_product(weights, F64s::splat(simd, f64::from(spike.count))).store(drive);
        }
    }

    #[inline(always)]
    fn filter<S: Simd, const JOINING: bool>(self, simd: S) -> State {
        let Block { lanes, run, block, level, state } = self;
        let (vector, width) = (F64s::<S>::LANES, VECTORS * F64s::<S>::LANES);
        let (zero, one, noise) = (F64s::splat(simd, 0.0), F64s::splat(simd, 1.0), F64s::splat(simd, run.target.noise));
        let (polynomials, evidence) = (&*lanes.polynomials[level], run.evidence.values(run.position));
        let field_information = &run.evidence.information(run.position)[run.first..][..width];
        let mut after = *state;
        let mut mean: [F64s<S>; VECTORS] = F64s::load_many(simd, &state.mean);
        let mut variance: [F64s<S>; VECTORS] = F64s::load_many(simd, &state.variance);
        after.reach.fill(0.0);
        let steps = run.steps[block * BLOCK..].iter().zip(&run.target.truth[block * BLOCK..]);
        let drives = lanes.common_drive.iter().zip(lanes.joining_drive.chunks_exact(width));
        for ((step, &truth), (&common, joining)) in steps.zip(drives) {
            let (mut gradient, mut information) = ([zero; VECTORS], [zero; VECTORS]);
            if step.has_counts {
                (gradient, information) = value_and_slope(simd, polynomials, mean);
                let mut carried = common;
                for v in 0..VECTORS {
                    let mut drive = F64s::splat(simd, carried);
                    if JOINING {
                        drive = drive + F64s::load(simd, &joining[v * vector..]);
                        carried += joining[(v + 1) * vector - 1];
                    }
                    gradient[v] = drive - gradient[v];
                }
            }
            for _ in 0..step.samples {
                let values: [F64s<S>; VECTORS] = match run.evidence.is_shared {
                    true => [F64s::splat(simd, evidence[after.samples]); VECTORS],
                    false => F64s::load_many(simd, &evidence[after.samples * run.evidence.stride + run.first..]),
                };
                for v in 0..VECTORS {
                    let gained = F64s::load(simd, &field_information[v * vector..]);
                    gradient[v] = gradient[v] + values[v].sub_product(gained, mean[v]);
                    information[v] = information[v] + gained;
                }
                after.samples += 1;
            }
            for v in 0..VECTORS {
                let (predicted, at) = (variance[v] + noise, v * vector);
                variance[v] = predicted / one.add_product(predicted, information[v]);
                let moved = mean[v].add_product(variance[v], gradient[v]);
                (moved - mean[v]).abs().max(F64s::load(simd, &after.jump[at..])).store(&mut after.jump[at..]);
                moved.abs().max(F64s::load(simd, &after.reach[at..])).store(&mut after.reach[at..]);
                mean[v] = moved;
            }
            if !truth.is_nan() {
                for v in 0..VECTORS {
                    let (x, truth, at) = (mean[v], F64s::splat(simd, truth), v * vector);
                    (F64s::load(simd, &after.x[at..]) + x).store(&mut after.x[at..]);
                    F64s::load(simd, &after.xx[at..]).add_product(x, x).store(&mut after.xx[at..]);
                    F64s::load(simd, &after.x_truth[at..]).add_product(x, truth).store(&mut after.x_truth[at..]);
                }
            }
        }
        F64s::store_many(mean, &mut after.mean);
        F64s::store_many(variance, &mut after.variance);
        after
    }
}

/// Horner's rule for polynomials, [power][lane], and their derivatives. There are at least two powers.
#[inline(always)]
fn value_and_slope<S: Simd>(
    simd: S,
    polynomials: &[f64],
    x: [F64s<S>; VECTORS],
) -> ([F64s<S>; VECTORS], [F64s<S>; VECTORS]) {
    let width = VECTORS * F64s::<S>::LANES;
    let (lower, highest) = polynomials.split_at(polynomials.len() - 2 * width);
    let mut slope: [F64s<S>; VECTORS] = F64s::load_many(simd, &highest[width..]);
    let mut value: [F64s<S>; VECTORS] = F64s::load_many(simd, highest);
    for v in 0..VECTORS {
        value[v] = value[v].add_product(slope[v], x[v]);
    }
    for terms in lower.rchunks_exact(width) {
        let terms: [F64s<S>; VECTORS] = F64s::load_many(simd, terms);
        for v in 0..VECTORS {
            slope[v] = value[v].add_product(slope[v], x[v]);
            value[v] = terms[v].add_product(value[v], x[v]);
        }
    }
    (value, slope)
}
