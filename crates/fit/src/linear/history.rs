//! The sums of a regression on lagged inputs, without ever building its design matrix.
//!
//! Over the steps a ≤ k < b, the block G(i, j) = Σ y(k−i)·y(k−j)' differs from G(i−1, j−1) only by
//! one step at each end. So the first row of blocks gives all the others. Folds have most steps in
//! common, so that row is kept for fixed stretches of steps. A stretch with any step that is not
//! asked for is never used.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use numerics::linalg;
use numerics::vector::add_scaled;

use crate::Steps;
use crate::ridge::Sums;

/// The memory that the stretches' sums may take.
const CACHE_BYTES: usize = 128 << 20;
const MOST_STRETCHES: usize = 60;

pub(super) struct HistoryCache {
    /// Steps, the present one included.
    pub history: usize,
    /// The sums are `None` where a value is missing, since what replaces it depends on the fold.
    stretches: Vec<(Range<usize>, OnceLock<Option<Stretch>>)>,
}

/// Sums about the inputs of the stretch's first step.
struct Stretch {
    /// Σ y(k)·y(k−j)', side by side.
    products: Array2<f64>,
    /// Σ y(k−j), end to end.
    totals: Array1<f64>,
}

impl HistoryCache {
    pub fn new((steps, inputs): (usize, usize), history: usize) -> Self {
        let bytes = (8 * inputs * inputs).saturating_mul(history).max(1);
        let count = (CACHE_BYTES / bytes).min(MOST_STRETCHES).min(steps / 64);
        let stretches = (0..count)
            .map(|index| (index * steps / count..(index + 1) * steps / count, OnceLock::new()));
        Self { history, stretches: stretches.collect() }
    }

    /// `centred` is `raw` less its training mean, and 0 where missing. Each of `steps` has a whole
    /// history.
    pub fn sums(
        &self,
        raw: &Array2<f64>,
        centred: &Array2<f64>,
        targets: &Array2<f64>,
        steps: &Steps,
    ) -> Sums {
        let width = raw.ncols();
        let size = raw.ncols() * self.history;
        let mut sums = Sums::zeros(size, targets.ncols());
        sums.xx
            .slice_mut(s![..width, ..])
            .assign(&self.first_blocks(raw, centred, steps));
        self.complete(&mut sums.xx, centred, steps);
        for range in steps.ranges() {
            let y = targets.slice(s![range.clone(), ..]);
            sums.count += range.len() as f64;
            sums.y += &y.sum_axis(Axis(0));
            sums.yy += &y.mapv(|value| value * value).sum_axis(Axis(0));
            sums.x += &self.totals(centred.view(), range);
            for lag in 0..self.history {
                let mut block = sums.xy.slice_mut(s![lag * width..(lag + 1) * width, ..]);
                general_mat_mul(1.0, &earlier(centred.view(), range, lag).t(), &y, 1.0, &mut block);
            }
        }
        sums
    }

    fn first_blocks(&self, raw: &Array2<f64>, centred: &Array2<f64>, steps: &Steps) -> Array2<f64> {
        let width = raw.ncols();
        let mut loose = steps.clone();
        let mut products = Array2::zeros((width, width * self.history));
        for (range, cell) in &self.stretches {
            let whole = steps
                .ranges()
                .iter()
                .any(|steps| steps.start <= range.start && range.end <= steps.end);
            let Some(stretch) = whole
                .then(|| cell.get_or_init(|| self.stretch(raw, range)))
                .and_then(Option::as_ref)
            else {
                continue;
            };
            // With d the stretch's origin: Σ (a + d)(b + d)' = Σ ab' + (Σ a)·d' + d·(Σ b + n·d)'.
            let origin = centred.row(range.start).to_vec().repeat(self.history);
            let mut moved = stretch.totals.to_vec();
            add_scaled(&mut moved, range.len() as f64, &origin);
            products += &stretch.products;
            for (input, row) in linalg::values_mut(&mut products)
                .chunks_exact_mut(origin.len())
                .enumerate()
            {
                add_scaled(row, stretch.totals[input], &origin);
                add_scaled(row, origin[input], &moved);
            }
            loose = loose.without(range, 0);
        }
        loose
            .ranges()
            .iter()
            .for_each(|range| self.add_products(&mut products, centred.view(), range));
        products
    }

    fn stretch(&self, raw: &Array2<f64>, range: &Range<usize>) -> Option<Stretch> {
        let values =
            &raw.slice(s![range.start + 1 - self.history..range.end, ..]) - &raw.row(range.start);
        let rows = self.history - 1..values.nrows();
        values.iter().all(|value| !value.is_nan()).then(|| {
            let mut products = Array2::zeros((raw.ncols(), raw.ncols() * self.history));
            self.add_products(&mut products, values.view(), &rows);
            Stretch { products, totals: self.totals(values.view(), &rows) }
        })
    }

    fn add_products(
        &self,
        products: &mut Array2<f64>,
        values: ArrayView2<f64>,
        rows: &Range<usize>,
    ) {
        for (lag, mut block) in products
            .axis_chunks_iter_mut(Axis(1), values.ncols())
            .enumerate()
        {
            general_mat_mul(
                1.0,
                &earlier(values, rows, 0).t(),
                &earlier(values, rows, lag),
                1.0,
                &mut block,
            );
        }
    }

    fn totals(&self, values: ArrayView2<f64>, rows: &Range<usize>) -> Array1<f64> {
        (0..self.history)
            .flat_map(|lag| earlier(values, rows, lag).sum_axis(Axis(0)))
            .collect()
    }

    /// Fills in the rest of a matrix that has its first row of blocks.
    fn complete(&self, gram: &mut Array2<f64>, centred: &Array2<f64>, steps: &Steps) {
        let width = centred.ncols();
        let size = gram.nrows();
        if size == width {
            return;
        }
        let top = gram.slice(s![..width, width..]).to_owned();
        gram.slice_mut(s![width.., ..width]).assign(&top.t());
        let edges: Vec<usize> = steps
            .ranges()
            .iter()
            .flat_map(|range| [range.start - 1, range.end - 1])
            .collect();
        for edges in edges.chunks(256) {
            let value = |(edge, i): (usize, usize)| centred[[edges[edge] - i / width, i % width]];
            let rows = Array2::from_shape_fn((edges.len(), size - width), value);
            let signs =
                Array2::from_shape_fn(
                    (edges.len(), 1),
                    |(edge, _)| if edge % 2 == 0 { 1.0 } else { -1.0 },
                );
            general_mat_mul(
                1.0,
                &rows.t(),
                &(&rows * &signs),
                1.0,
                &mut gram.slice_mut(s![width.., width..]),
            );
        }
        let values = linalg::values_mut(gram);
        for row in width..size {
            let (above, below) = values.split_at_mut(row * size);
            add_scaled(
                &mut below[width..size],
                1.0,
                &above[(row - width) * size..][..size - width],
            );
        }
    }
}

fn earlier<'a>(
    values: ArrayView2<'a, f64>,
    rows: &Range<usize>,
    lag: usize,
) -> ArrayView2<'a, f64> {
    values.slice_move(s![rows.start - lag..rows.end - lag, ..])
}
