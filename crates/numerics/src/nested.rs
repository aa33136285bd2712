//! One Cholesky factor for every leading subset of an ordered list of variables.
//!
//! With S = U'·U, the factor of a leading block of S is the leading block of U, and the first m
//! rows of U'⁻¹·Y are the whitened first m rows of Y. Matrices are held in panels a few vectors
//! wide, and worked on in tiles that fill the registers. At 200 variables this is several times
//! faster than LAPACK.

use crate::simd::{Aligned, F64s, Isa, Simd, WithSimd};
use crate::vector::add_scaled;

/// Calls `$kernel::<S, ROWS, VECTORS>` with the tile that fits the registers. ROWS divides the
/// panel's width.
macro_rules! with_tile {
    ($S:ty, $this:ident . $kernel:ident($($argument:expr),*)) => {
        match F64s::<$S>::LANES {
            8 => $this.$kernel::<$S, 8, 3>($($argument),*),
            4 => $this.$kernel::<$S, 3, 3>($($argument),*),
            _ => $this.$kernel::<$S, 4, 4>($($argument),*),
        }
    };
}

/// A factor, and the memory to compute the next one in.
pub struct NestedFactor {
    isa: Isa,
    /// Variables, rounded up to whole panels. The padding is independent, with unit variance.
    size: usize,
    width: usize,
    /// U as `[panel][row][column in panel]`.
    upper: Aligned<f64>,
    inverse_pivots: Vec<f64>,
    panel: Aligned<f64>,
}

impl NestedFactor {
    /// A factor of no variables, whose kernels will use this instruction set.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            size: 0,
            width: 1,
            upper: Aligned::default(),
            inverse_pivots: Vec::new(),
            panel: Aligned::default(),
        }
    }

    /// Factors the rows and columns `index` of a row-major matrix, with its diagonal scaled by `1 −
    /// shift`.
    ///
    /// Returns how many leading variables give a positive definite block; only those may be used.
    /// With a shift, they are those whose correlation matrix has no eigenvalue below it.
    pub fn factor(&mut self, matrix: &[f64], columns: usize, index: &[usize], shift: f64) -> usize {
        self.isa
            .run(Factor { factor: self, matrix, columns, index, shift })
    }

    /// Whitens the rows `index` of a row-major matrix, a panel of columns at a time.
    pub fn whiten(
        &mut self,
        matrix: &[f64],
        columns: usize,
        index: &[usize],
        visitor: impl PanelVisitor,
    ) {
        self.isa
            .run(Whiten { factor: self, matrix, columns, index, visitor });
    }

    /// Turns whitened rows, `[variable][column]`, into S⁻¹ times the original rows: `rows =
    /// U⁻¹·rows`.
    pub fn unwhiten(&self, rows: &mut [f64], columns: usize) {
        self.isa.vectorise(
            #[inline(always)]
            || {
                for i in (0..rows.len() / columns).rev() {
                    let (above, row) = rows.split_at_mut(i * columns);
                    let row = &mut row[..columns];
                    row.iter_mut()
                        .for_each(|value| *value *= self.inverse_pivots[i]);
                    let column = self.upper
                        [i / self.width * self.size * self.width + i % self.width..]
                        .iter();
                    for (target, u) in above
                        .chunks_exact_mut(columns)
                        .zip(column.step_by(self.width))
                    {
                        add_scaled(target, -u, row);
                    }
                }
            },
        );
    }
}

/// What to do with each whitened panel, while it is in the cache.
pub trait PanelVisitor {
    /// `panel` is `[variable][VECTORS vectors]`, and its first column is column `first` of the
    /// matrix. Columns past the matrix's last are zero. Implementations must be
    /// `#[inline(always)]`.
    fn visit<S: Simd, const VECTORS: usize>(&mut self, simd: S, first: usize, panel: &[f64]);
}

/// The rows of `panel` from `first`, less the part that the rows before them explain. `strip` is U
/// from its column `first`, with rows as long as the panel's.
#[inline(always)]
fn residual_tile<S: Simd, const ROWS: usize, const VECTORS: usize>(
    simd: S,
    strip: &[f64],
    panel: &[f64],
    first: usize,
) -> [[F64s<S>; VECTORS]; ROWS] {
    let width = VECTORS * F64s::<S>::LANES;
    let mut tile = [[F64s::splat(simd, 0.0); VECTORS]; ROWS];
    for (row, u) in panel[..first * width]
        .chunks_exact(width)
        .zip(strip.chunks_exact(width))
    {
        let row: [F64s<S>; VECTORS] = F64s::load_many(simd, row);
        for r in 0..ROWS {
            let u = F64s::splat(simd, u[r]);
            for v in 0..VECTORS {
                tile[r][v] = tile[r][v].sub_product(u, row[v]);
            }
        }
    }
    let own = &panel[first * width..][..ROWS * width];
    for r in 0..ROWS {
        for v in 0..VECTORS {
            tile[r][v] = tile[r][v] + F64s::load(simd, &own[r * width + v * F64s::<S>::LANES..]);
        }
    }
    tile
}

/// `panel = U'⁻¹·panel` on its first `rows` rows, a multiple of ROWS.
#[inline(always)]
fn solve_panel<S: Simd, const ROWS: usize, const VECTORS: usize>(
    simd: S,
    upper: &[f64],
    inverse_pivots: &[f64],
    panel: &mut [f64],
    rows: usize,
) {
    let size = inverse_pivots.len();
    let width = VECTORS * F64s::<S>::LANES;
    for first in (0..rows).step_by(ROWS) {
        let strip = &upper[first / width * size * width + first % width..];
        let mut tile = residual_tile::<S, ROWS, VECTORS>(simd, strip, panel, first);
        let corner = &strip[first * width..][..(ROWS - 1) * width + ROWS];
        let pivots = &inverse_pivots[first..][..ROWS];
        let solved = &mut panel[first * width..][..ROWS * width];
        for r in 0..ROWS {
            for earlier in 0..ROWS {
                if earlier < r {
                    let u = F64s::splat(simd, corner[earlier * width + r]);
                    for v in 0..VECTORS {
                        tile[r][v] = tile[r][v].sub_product(u, tile[earlier][v]);
                    }
                }
            }
            for v in 0..VECTORS {
                tile[r][v] = tile[r][v] * F64s::splat(simd, pivots[r]);
            }
            F64s::store_many(tile[r], &mut solved[r * width..]);
        }
    }
}

struct Factor<'a> {
    factor: &'a mut NestedFactor,
    matrix: &'a [f64],
    columns: usize,
    index: &'a [usize],
    shift: f64,
}

impl WithSimd for Factor<'_> {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        with_tile!(S, self.run(simd))
    }
}

impl Factor<'_> {
    #[inline(always)]
    fn run<S: Simd, const ROWS: usize, const VECTORS: usize>(self, simd: S) -> usize {
        let Factor { factor, matrix, columns, index, shift } = self;
        let width = VECTORS * F64s::<S>::LANES;
        let size = index.len().next_multiple_of(width);
        factor.size = size;
        factor.width = width;
        factor.upper.reuse(size * size + width);
        factor.inverse_pivots.resize(size, 0.0);
        let mut definite = index.len();
        for left in (0..size).step_by(width) {
            let (done, panel) = factor.upper.split_at_mut(left * size);
            let wanted = &index[left..index.len().min(left + width)];
            if wanted.len() < width {
                panel[..(left + width) * width].fill(0.0);
            }
            // The matrix is symmetric, and its rows are cheaper to read than its columns.
            for (column, &variable) in wanted.iter().enumerate() {
                let source = &matrix[variable * columns..][..columns];
                for (row, &other) in panel
                    .chunks_exact_mut(width)
                    .zip(&index[..left + wanted.len()])
                {
                    row[column] = source[other];
                }
            }
            for column in 0..width {
                let diagonal = &mut panel[(left + column) * width + column];
                *diagonal = if column < wanted.len() { *diagonal * (1.0 - shift) } else { 1.0 };
            }
            solve_panel::<S, ROWS, VECTORS>(simd, done, &factor.inverse_pivots, panel, left);
            for first in (left..left + width).step_by(ROWS) {
                let tile =
                    residual_tile::<S, ROWS, VECTORS>(simd, &panel[first - left..], panel, first);
                for r in 0..ROWS {
                    F64s::store_many(tile[r], &mut panel[(first + r) * width..]);
                }
                for i in first..first + ROWS {
                    let mut row: [F64s<S>; VECTORS] = F64s::load_many(simd, &panel[i * width..]);
                    let mut pivot = panel[i * width + i - left];
                    for earlier in panel[first * width..i * width].chunks_exact(width) {
                        let u = earlier[i - left];
                        pivot -= u * u;
                        let earlier: [F64s<S>; VECTORS] = F64s::load_many(simd, earlier);
                        for v in 0..VECTORS {
                            row[v] = row[v].sub_product(F64s::splat(simd, u), earlier[v]);
                        }
                    }
                    if !(pivot > 0.0 && pivot.is_finite()) {
                        definite = definite.min(i);
                    }
                    factor.inverse_pivots[i] =
                        if i < definite { pivot.sqrt().recip() } else { 0.0 };
                    for v in 0..VECTORS {
                        row[v] = row[v] * F64s::splat(simd, factor.inverse_pivots[i]);
                    }
                    F64s::store_many(row, &mut panel[i * width..]);
                }
            }
        }
        definite
    }
}

struct Whiten<'a, V> {
    factor: &'a mut NestedFactor,
    matrix: &'a [f64],
    columns: usize,
    index: &'a [usize],
    visitor: V,
}

impl<V: PanelVisitor> WithSimd for Whiten<'_, V> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        with_tile!(S, self.run(simd));
    }
}

impl<V: PanelVisitor> Whiten<'_, V> {
    #[inline(always)]
    fn run<S: Simd, const ROWS: usize, const VECTORS: usize>(self, simd: S) {
        let Whiten { factor, matrix, columns, index, mut visitor } = self;
        let width = VECTORS * F64s::<S>::LANES;
        let rows = index.len().next_multiple_of(ROWS);
        factor.panel.reuse(rows * width);
        let panel = &mut *factor.panel;
        for first in (0..columns).step_by(width) {
            panel[index.len() * width..].fill(0.0);
            for (row, &variable) in panel.chunks_exact_mut(width).zip(index) {
                let source = &matrix[variable * columns..][first..columns];
                if source.len() >= width {
                    F64s::store_many::<VECTORS>(F64s::load_many(simd, source), row);
                } else {
                    row.fill(0.0);
                    row[..source.len()].copy_from_slice(source);
                }
            }
            solve_panel::<S, ROWS, VECTORS>(
                simd,
                &factor.upper,
                &factor.inverse_pivots,
                panel,
                rows,
            );
            visitor.visit::<S, VECTORS>(simd, first, &panel[..index.len() * width]);
        }
    }
}

/// Gathers the whitened panels into a row-major matrix.
pub struct Collect<'a> {
    /// Room for the whitened rows, end to end.
    pub rows: &'a mut [f64],
    /// The length of a row.
    pub columns: usize,
}

impl PanelVisitor for Collect<'_> {
    #[inline(always)]
    fn visit<S: Simd, const VECTORS: usize>(&mut self, _: S, first: usize, panel: &[f64]) {
        let width = VECTORS * F64s::<S>::LANES;
        for (row, whitened) in self
            .rows
            .chunks_exact_mut(self.columns)
            .zip(panel.chunks_exact(width))
        {
            row[first..]
                .iter_mut()
                .zip(whitened)
                .for_each(|(value, whitened)| *value = *whitened);
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, Axis};
    use rand::Rng;
    use rand::seq::SliceRandom;

    use super::*;
    use crate::{linalg, random};

    #[test]
    fn solves_as_lapack_does_on_every_instruction_set() {
        for seed in 0..40 {
            let mut rng = random::stream(seed, &[]);
            let all = rng.random_range(1..90);
            let columns = rng.random_range(1..60);
            let covariance = linalg::gram(random::normal_matrix(&mut rng, 3 * all, all).view());
            let right = random::normal_matrix(&mut rng, all, columns);
            let mut index: Vec<usize> = (0..all).collect();
            index.shuffle(&mut rng);
            let leading = &index[..rng.random_range(1..=all)];
            let lapack = linalg::Definite::new(linalg::submatrix(&covariance, leading)).unwrap();
            let expected = lapack.solve(&right.select(Axis(0), leading)).unwrap();
            for isa in Isa::available() {
                let mut factor = NestedFactor::new(isa);
                assert_eq!(factor.factor(&linalg::values(&covariance), all, &index, 0.0), all);
                let mut rows = vec![0.0; leading.len() * columns];
                factor.whiten(
                    &linalg::values(&right),
                    columns,
                    leading,
                    Collect { rows: &mut rows, columns },
                );
                factor.unwhiten(&mut rows, columns);
                assert!(
                    rows.iter()
                        .zip(&expected)
                        .all(|(a, b)| (a - b).abs() < 1e-10),
                    "{} {seed}",
                    isa.name()
                );
            }
        }
    }

    #[test]
    fn a_shift_finds_the_first_duplicate() {
        let rows: Array2<f64> = random::normal_matrix(&mut random::stream(0, &[]), 200, 40);
        let covariance = linalg::gram(rows.view());
        let index: Vec<usize> = (0..29).chain([3]).chain(29..40).collect();
        for isa in Isa::available() {
            assert_eq!(
                NestedFactor::new(isa).factor(&linalg::values(&covariance), 40, &index, 1e-6),
                29
            );
        }
    }
}
