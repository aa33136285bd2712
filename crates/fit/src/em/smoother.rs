//! The E-step: the filter and the Rauch-Tung-Striebel smoother over all segments.
//!
//! Both forget where they started. So pieces of the data are run in parallel from a guess, and the
//! start of each is then run again from its neighbour's true end, until the two runs agree. The
//! pieces do not depend on the number of threads.

use decode::{Filter, Update};
use ndarray::Array2;
use numerics::parallel;
use numerics::simd::Isa;
use numerics::vector::add_scaled;
use rayon::prelude::*;
use recording::{Result, fail};

use super::data::Data;
use super::forward::{Forward, Gaussian, Slot, Tally};
use super::projected::Projected;
use super::square::{Square, fetch};
use crate::MAX_DIMENSION;

/// Two runs of the filter are compared after every so many slots.
const BLOCK: usize = 32;
/// The fewest slots of a piece. Agreeing again takes some hundreds.
const PIECE: usize = 4096;
const MAX_BYTES: usize = 16 << 30;

/// A segment of T rows has T + 1 slots: its step 0, and then its rows.
pub(super) struct Layout {
    /// The row that follows each slot, or `None` at the end of a segment.
    next_rows: Vec<Option<usize>>,
    /// The slot of each row.
    pub slots: Vec<usize>,
}

/// What an E-step adds up.
pub(super) struct Sums {
    pub tally: Tally,
    /// Σ P(k) over all slots.
    pub covariance: Array2<f64>,
    /// Σ cov(x(k+1), x(k)) within segments.
    pub lagged: Array2<f64>,
}

/// The smoothed states of every slot. Their memory serves all iterations.
pub(super) trait Smoother: Send + Sync {
    fn run(
        &mut self,
        data: &Data,
        layout: &Layout,
        filter: &Filter,
        update: Update,
        fields: &Projected,
    ) -> Sums;
    /// Filters as decoding does, straight through the starts of trials. Returns the means as [row,
    /// state], and Σ P(k|k).
    fn decode(
        &self,
        data: &Data,
        filter: &Filter,
        update: Update,
        fields: &Projected,
    ) -> (Array2<f64>, Array2<f64>);
    /// The mean and the covariance, row by row, both padded to the length of the mean.
    fn state(&self, slot: usize) -> (&[f64], &[f64]);
}

impl Layout {
    pub fn new(data: &Data) -> Self {
        let next_rows: Vec<_> = data
            .segments
            .iter()
            .flat_map(|rows| rows.clone().map(Some).chain([None]))
            .collect();
        let slots = next_rows
            .iter()
            .enumerate()
            .filter_map(|(slot, row)| row.and(Some(slot + 1)))
            .collect();
        Self { next_rows, slots }
    }

    pub fn count(&self) -> usize {
        self.next_rows.len()
    }

    pub fn smoother(&self, dimension: usize) -> Result<Box<dyn Smoother>> {
        match dimension {
            0..=8 => self.allocate::<8>(),
            9..=16 => self.allocate::<16>(),
            17..=24 => self.allocate::<24>(),
            25..=32 => self.allocate::<32>(),
            _ => self.allocate::<MAX_DIMENSION>(),
        }
    }

    fn allocate<const N: usize>(&self) -> Result<Box<dyn Smoother>> {
        let mut slots = Vec::new();
        let bytes = self.count().saturating_mul(size_of::<Slot<N>>());
        if bytes > MAX_BYTES || slots.try_reserve_exact(self.count()).is_err() {
            fail!(
                TooLarge,
                "EM would need {:.1} GB for {} steps at this dimension",
                bytes as f64 / 1e9,
                self.slots.len();
                "use a lower --dimension or a longer --step, or narrow the span with --from and \
                 --to"
            );
        }
        // In parallel, since touching this much memory for the first time is slow.
        let empty = |_| Slot { state: Gaussian::ZERO, gain: Square::ZERO };
        (0..self.count())
            .into_par_iter()
            .map(empty)
            .collect_into_vec(&mut slots);
        Ok(Box::new(Slots::<N>(slots)))
    }
}

struct Slots<const N: usize>(Vec<Slot<N>>);

/// The filter's state at the end of a block, and what the block added up.
type BlockEnd<const N: usize> = (Gaussian<N>, Tally);

impl<const N: usize> Smoother for Slots<N> {
    fn run(
        &mut self,
        data: &Data,
        layout: &Layout,
        filter: &Filter,
        update: Update,
        fields: &Projected,
    ) -> Sums {
        let pieces = 1 << (self.0.len() / PIECE).max(1).ilog2();
        let length = self.0.len().div_ceil(pieces);
        let ends = self.filter(&Forward::new(data, filter, update, fields), layout, length);
        let mut tally = Tally::default();
        for (_, block) in ends.iter().flatten() {
            tally.log_likelihood += block.log_likelihood;
            tally.jumpy.extend(&block.jumpy);
        }
        let guesses: Vec<_> = ends
            .iter()
            .filter_map(|blocks| Some(&blocks.last()?.0))
            .collect();
        let backward = self.smooth(&guesses, length);
        let n = filter.states.len();
        Sums {
            tally,
            covariance: backward.covariance.corner(n),
            lagged: backward.lagged.corner(n),
        }
    }

    fn decode(
        &self,
        data: &Data,
        filter: &Filter,
        update: Update,
        fields: &Projected,
    ) -> (Array2<f64>, Array2<f64>) {
        let forward = Forward::<N>::new(data, filter, update, fields);
        let n = filter.states.len();
        let mut work = forward.work();
        let mut slot = Slot { state: Gaussian::ZERO, gain: Square::ZERO };
        let mut state = Gaussian::ZERO;
        let mut means = Array2::zeros((data.rows(), n));
        let mut spread = Square::ZERO;
        for (row, mean) in numerics::linalg::values_mut(&mut means)
            .chunks_exact_mut(n)
            .enumerate()
        {
            if row == 0 || data.steps[row] != data.steps[row - 1] + 1 {
                state = forward.initial.clone();
            }
            forward.step(row, &mut state, &mut slot, &mut work, &mut Tally::default());
            mean.copy_from_slice(&state.mean[..n]);
            spread.add_scaled(1.0, &state.covariance);
        }
        (means, spread.corner(n))
    }

    fn state(&self, slot: usize) -> (&[f64], &[f64]) {
        let state = &self.0[slot].state;
        (&state.mean, state.covariance.as_flattened())
    }
}

impl<const N: usize> Slots<N> {
    fn filter(
        &mut self,
        forward: &Forward<N>,
        layout: &Layout,
        length: usize,
    ) -> Vec<Vec<BlockEnd<N>>> {
        let pieces = self
            .0
            .chunks_mut(length)
            .zip(layout.next_rows.chunks(length));
        let mut ends: Vec<Vec<_>> = parallel::map(pieces, |(slots, rows)| {
            filter_blocks(forward, forward.initial.clone(), slots, rows).collect()
        });
        for (piece, (slots, rows)) in self
            .0
            .chunks_mut(length)
            .zip(layout.next_rows.chunks(length))
            .enumerate()
            .skip(1)
        {
            let Some((start, _)) = ends[piece - 1].last().cloned() else {
                continue;
            };
            for (end, guessed) in filter_blocks(forward, start, slots, rows).zip(&mut ends[piece]) {
                let agree = end.0.minus(&guessed.0).is_negligible_beside(&end.0);
                *guessed = end;
                if agree {
                    break;
                }
            }
        }
        ends
    }

    /// `guesses` stand in for the smoothed state that follows each piece.
    fn smooth(&mut self, guesses: &[&Gaussian<N>], length: usize) -> Backward<N> {
        let pieces = self.0.chunks_mut(length).zip(guesses);
        let parts = parallel::map(pieces, |(slots, guess)| Backward::smooth(slots, guess));
        let mut total = Backward::ZERO;
        for (piece, part) in parts.iter().enumerate().rev() {
            total.covariance.add_scaled(1.0, &part.covariance);
            total.lagged.add_scaled(1.0, &part.lagged);
            if let Some(next) = self.0.get((piece + 1) * length) {
                let error = next.state.minus(guesses[piece]);
                total.correct(&mut self.0[piece * length..][..length], error);
            }
        }
        total
    }
}

/// Filters one more block each time that it is asked.
fn filter_blocks<const N: usize>(
    forward: &Forward<N>,
    mut state: Gaussian<N>,
    slots: &mut [Slot<N>],
    next_rows: &[Option<usize>],
) -> impl Iterator<Item = BlockEnd<N>> {
    let mut work = forward.work();
    slots
        .chunks_mut(BLOCK)
        .zip(next_rows.chunks(BLOCK))
        .map(move |(slots, rows)| {
            let mut tally = Tally::default();
            for (slot, row) in slots.iter_mut().zip(rows) {
                match *row {
                    Some(row) => forward.step(row, &mut state, slot, &mut work, &mut tally),
                    // The gain of this slot stays zero.
                    None => slot.state = std::mem::replace(&mut state, forward.initial.clone()),
                }
            }
            (state.clone(), tally)
        })
}

struct Backward<const N: usize> {
    covariance: Square<N>,
    lagged: Square<N>,
    product: Square<N>,
}

impl<const N: usize> Backward<N> {
    const ZERO: Self = Self {
        covariance: Square::ZERO,
        lagged: Square::ZERO,
        product: Square::ZERO,
    };

    /// x += G·x(k+1) and P += G·P(k+1)·G'; P(k+1)·G' is the covariance of x(k+1) with x(k).
    #[inline(always)]
    fn step(&mut self, state: &mut Gaussian<N>, gain: &Square<N>, next: &Gaussian<N>) {
        add_scaled(&mut state.mean, 1.0, &gain.combine_rows(&next.mean));
        self.product.set_product(&next.covariance, gain);
        state.covariance.add_transposed_product(gain, &self.product);
        self.lagged.add_scaled(1.0, &self.product);
        self.covariance.add_scaled(1.0, &state.covariance);
    }

    fn smooth(slots: &mut [Slot<N>], after: &Gaussian<N>) -> Self {
        let mut sums = Self::ZERO;
        Isa::current().vectorise(
            #[inline(always)]
            || {
                let mut next = after;
                for Slot { state, gain } in slots.iter_mut().rev() {
                    fetch(gain.as_flattened());
                    fetch(state.covariance.as_flattened());
                    sums.step(state, gain, next);
                    next = state;
                }
            },
        );
        sums
    }

    /// The smoother is linear, so the error of its guess passes back through the same steps, until
    /// it has faded.
    fn correct(&mut self, slots: &mut [Slot<N>], mut error: Gaussian<N>) {
        for Slot { state, gain } in slots.iter_mut().rev() {
            let next = std::mem::replace(&mut error, Gaussian::ZERO);
            self.step(&mut error, gain, &next);
            add_scaled(&mut state.mean, 1.0, &error.mean);
            state.covariance.add_scaled(1.0, &error.covariance);
            if error.is_negligible_beside(state) {
                break;
            }
        }
    }
}
