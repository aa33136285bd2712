//! Square matrices of a fixed size that is a multiple of 8, for the loops of the E-step.

use std::ops::{Deref, DerefMut};

use ndarray::{Array2, ArrayView1, ArrayView2, Axis};
use numerics::simd::{F64s, Isa, Simd, WithSimd};
use numerics::vector::add_scaled;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Square<const N: usize>([[f64; N]; N]);

impl<const N: usize> Deref for Square<N> {
    type Target = [[f64; N]; N];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<const N: usize> DerefMut for Square<N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

pub(super) fn padded<const N: usize>(vector: ArrayView1<f64>, filler: f64) -> [f64; N] {
    let mut values = [filler; N];
    copy_corner(&mut values, N, vector.insert_axis(Axis(0)));
    values
}

/// Writes a matrix into the first rows and columns of a wider one. Like [`corner`], it is compiled
/// once, and not for each size.
#[inline(never)]
fn copy_corner(values: &mut [f64], width: usize, matrix: ArrayView2<f64>) {
    for ((i, j), &value) in matrix.indexed_iter() {
        values[i * width + j] = value;
    }
}

#[inline(never)]
fn corner(values: &[f64], width: usize, n: usize) -> Array2<f64> {
    Array2::from_shape_fn((n, n), |(i, j)| values[i * width + j])
}

/// Reads one value of each cache line, so that the lines come from memory together and not one
/// after another.
#[inline(always)]
pub(super) fn fetch(values: &[f64]) {
    std::hint::black_box(
        values
            .as_chunks::<8>()
            .0
            .iter()
            .fold(0, |bits, line| bits | line[0].to_bits()),
    );
}

impl<const N: usize> Square<N> {
    pub const ZERO: Self = Self([[0.0; N]; N]);

    /// A smaller matrix, with its diagonal continued by `diagonal`.
    pub fn padded(matrix: ArrayView2<f64>, diagonal: f64) -> Self {
        let mut square = Self::ZERO;
        for i in matrix.nrows().min(matrix.ncols())..N {
            square[i][i] = diagonal;
        }
        copy_corner(square.as_flattened_mut(), N, matrix);
        square
    }

    pub fn corner(&self, n: usize) -> Array2<f64> {
        corner(self.as_flattened(), N, n)
    }

    #[inline(always)]
    pub fn add_scaled(&mut self, scale: f64, other: &Self) {
        add_scaled(self.as_flattened_mut(), scale, other.as_flattened());
    }

    /// `self'·weights`
    #[inline(never)]
    pub fn combine_rows(&self, weights: &[f64; N]) -> [f64; N] {
        let mut sum = [0.0; N];
        Isa::current().run(Combination { sum: &mut sum, rows: self, weights });
        sum
    }

    /// The same inside a kernel. It is inlined only where it is so short that a call would show.
    #[inline(always)]
    pub fn combine<S: Simd>(&self, simd: S, weights: &[f64; N]) -> [f64; N] {
        if const { N > 16 || F64s::<S>::LANES == 1 } {
            return self.combine_rows(weights);
        }
        let mut sum = [0.0; N];
        Combination { sum: &mut sum, rows: self, weights }.with_simd(simd);
        sum
    }

    /// `self = a·b`
    #[inline(never)]
    pub fn set_product(&mut self, a: &Self, b: &Self) {
        Isa::current().run(Product::<N, false, 0> { out: self, a, b });
    }

    /// `self += a·b`
    #[inline(never)]
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        Isa::current().run(Product::<N, false, 1> { out: self, a, b });
    }

    /// `self += a'·b`
    #[inline(never)]
    pub fn add_transposed_product(&mut self, a: &Self, b: &Self) {
        Isa::current().run(Product::<N, true, 1> { out: self, a, b });
    }

    /// `self −= a'·b`
    #[inline(never)]
    pub fn subtract_transposed_product(&mut self, a: &Self, b: &Self) {
        Isa::current().run(Product::<N, true, -1> { out: self, a, b });
    }

    /// Inverts a positive definite matrix, and returns the log of its determinant: NaN if it is not
    /// positive definite.
    #[inline(never)]
    pub fn invert(&mut self) -> f64 {
        Isa::current().run(Inversion(self))
    }
}

struct Combination<'a, const N: usize> {
    sum: &'a mut [f64; N],
    rows: &'a Square<N>,
    weights: &'a [f64; N],
}

impl<const N: usize> WithSimd for Combination<'_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for vector in 0..N / F64s::<S>::LANES {
            let j = vector * F64s::<S>::LANES;
            let mut sums = [F64s::splat(simd, 0.0); 2];
            for pair in 0..N / 2 {
                for half in 0..2 {
                    let i = 2 * pair + half;
                    let weight = F64s::splat(simd, self.weights[i]);
                    let row = F64s::load(simd, &self.rows[i][j..]);
                    sums[half] = sums[half].add_product(weight, row);
                }
            }
            (sums[0] + sums[1]).store(&mut self.sum[j..]);
        }
    }
}

/// With `SIGN` 0 the product replaces `out`.
struct Product<'a, const N: usize, const TRANSPOSED: bool, const SIGN: i8> {
    out: &'a mut Square<N>,
    a: &'a Square<N>,
    b: &'a Square<N>,
}

impl<const N: usize, const TRANSPOSED: bool, const SIGN: i8> WithSimd
    for Product<'_, N, TRANSPOSED, SIGN>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if const { N.is_multiple_of(2 * F64s::<S>::LANES) } {
            self.by_tiles::<S, 2>(simd)
        } else {
            self.by_tiles::<S, 1>(simd)
        }
    }
}

impl<const N: usize, const TRANSPOSED: bool, const SIGN: i8> Product<'_, N, TRANSPOSED, SIGN> {
    /// Four rows of `V` vectors stay in registers.
    #[inline(always)]
    fn by_tiles<S: Simd, const V: usize>(self, simd: S) {
        let width = V * F64s::<S>::LANES;
        for down in 0..N / 4 {
            for across in 0..N / width {
                let i = 4 * down;
                let j = width * across;
                let mut tile = [[F64s::splat(simd, 0.0); V]; 4];
                if SIGN != 0 {
                    for r in 0..4 {
                        tile[r] = F64s::load_many(simd, &self.out[i + r][j..]);
                    }
                }
                for k in 0..N {
                    let b = F64s::load_many::<V>(simd, &self.b[k][j..]);
                    for r in 0..4 {
                        let a = F64s::splat(
                            simd,
                            if TRANSPOSED { self.a[k][i + r] } else { self.a[i + r][k] },
                        );
                        for v in 0..V {
                            let sum = tile[r][v];
                            tile[r][v] = if SIGN < 0 {
                                sum.sub_product(a, b[v])
                            } else {
                                sum.add_product(a, b[v])
                            };
                        }
                    }
                }
                for r in 0..4 {
                    F64s::store_many(tile[r], &mut self.out[i + r][j..]);
                }
            }
        }
    }
}

/// Gauss-Jordan elimination in place, four pivots at a time, so that the other rows are written a
/// quarter as often.
struct Inversion<'a, const N: usize>(&'a mut Square<N>);

impl<const N: usize> WithSimd for Inversion<'_, N> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let matrix = self.0;
        let mut determinant = 1.0;
        let mut logarithm = 0.0;
        for block in 0..N / 4 {
            let first = 4 * block;
            let mut panel =
                [matrix[first], matrix[first + 1], matrix[first + 2], matrix[first + 3]];
            determinant *= reduce_panel(simd, &mut panel, first);
            if !(1e-100..1e100).contains(&determinant) {
                logarithm += std::mem::replace(&mut determinant, 1.0).ln();
            }
            for i in 0..N {
                if i / 4 == block {
                    matrix[i] = panel[i % 4];
                    continue;
                }
                let row = &mut matrix[i];
                let mut factors = [F64s::splat(simd, 0.0); 4];
                for r in 0..4 {
                    factors[r] = F64s::splat(simd, row[first + r]);
                }
                row[first..first + 4].fill(0.0);
                for vector in 0..N / F64s::<S>::LANES {
                    let j = vector * F64s::<S>::LANES;
                    let mut sum = F64s::load(simd, &row[j..]);
                    for r in 0..4 {
                        sum = sum.sub_product(factors[r], F64s::load(simd, &panel[r][j..]));
                    }
                    sum.store(&mut row[j..]);
                }
            }
        }
        logarithm + determinant.ln()
    }
}

/// Eliminates within four rows whose pivots start at column `first`, and returns the product of the
/// pivots.
#[inline(always)]
fn reduce_panel<S: Simd, const N: usize>(simd: S, panel: &mut [[f64; N]; 4], first: usize) -> f64 {
    // The pivot block is factored as L·D·U, and its place in the panel is taken by the identity.
    let mut block = [[0.0; 4]; 4];
    let mut inverses = [0.0; 4];
    let mut product = 1.0;
    for r in 0..4 {
        block[r].copy_from_slice(&panel[r][first..first + 4]);
        let mut unit = [0.0; 4];
        unit[r] = 1.0;
        panel[r][first..first + 4].copy_from_slice(&unit);
    }
    for k in 0..4 {
        product *= if block[k][k] > 0.0 { block[k][k] } else { f64::NAN };
        inverses[k] = 1.0 / block[k][k];
        for r in k + 1..4 {
            block[r][k] *= inverses[k];
            for c in k + 1..4 {
                block[r][c] -= block[r][k] * block[k][c];
            }
        }
    }
    for vector in 0..N / F64s::<S>::LANES {
        let j = vector * F64s::<S>::LANES;
        let mut rows = [F64s::splat(simd, 0.0); 4];
        for r in 0..4 {
            rows[r] = F64s::load(simd, &panel[r][j..]);
            for k in 0..r {
                rows[r] = rows[r].sub_product(F64s::splat(simd, block[r][k]), rows[k]);
            }
        }
        for r in [3, 2, 1, 0] {
            for k in r + 1..4 {
                rows[r] = rows[r].sub_product(F64s::splat(simd, block[r][k]), rows[k]);
            }
            rows[r] = rows[r] * F64s::splat(simd, inverses[r]);
            rows[r].store(&mut panel[r][j..]);
        }
    }
    product
}
