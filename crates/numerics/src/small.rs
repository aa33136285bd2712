//! Small square matrices as row-major slices, for loops that may not allocate.

use crate::vector::{add_scaled, dot};

/// `out = a·b`
#[inline(always)]
pub fn multiply(n: usize, out: &mut [f64], a: &[f64], b: &[f64]) {
    for i in 0..n {
        let row = &mut out[i * n..][..n];
        row.fill(0.0);
        for k in 0..n {
            add_scaled(row, a[i * n + k], &b[k * n..][..n]);
        }
    }
}

/// `out += a·b'`, for a product that is known to be symmetric. The result is symmetric to the last
/// bit.
#[inline(always)]
pub fn add_symmetric_product(n: usize, out: &mut [f64], a: &[f64], b: &[f64]) {
    for i in 0..n {
        for j in 0..=i {
            out[i * n + j] += dot(&a[i * n..][..n], &b[j * n..][..n]);
            out[j * n + i] = out[i * n + j];
        }
    }
}

/// `out += a·x`
#[inline(always)]
pub fn add_product(n: usize, out: &mut [f64], a: &[f64], x: &[f64]) {
    for i in 0..n {
        out[i] += dot(&a[i * n..][..n], x);
    }
}

/// Replaces a positive semi-definite matrix by L with L·L' equal to it, and returns its rank.
///
/// A variable whose variance, given the earlier ones, is at most `tolerance` times its own counts
/// as dependent on them: its column of L is zero.
#[inline(always)]
pub fn cholesky(n: usize, a: &mut [f64], tolerance: f64) -> usize {
    let mut rank = 0;
    for i in 0..n {
        let (above, row) = a.split_at_mut(i * n);
        for j in 0..i {
            let earlier = &above[j * n..][..=j];
            row[j] = if earlier[j] > 0.0 {
                (row[j] - dot(&row[..j], earlier)) / earlier[j]
            } else {
                0.0
            };
        }
        let pivot = row[i] - dot(&row[..i], &row[..i]);
        let independent = pivot > tolerance * row[i] && pivot > 0.0;
        row[i] = if independent { pivot.sqrt() } else { 0.0 };
        row[i + 1..n].fill(0.0);
        rank += usize::from(independent);
    }
    rank
}

/// `x = L⁻¹·x`, with zero for dependent variables.
#[inline(always)]
pub fn solve_lower(n: usize, lower: &[f64], x: &mut [f64]) {
    for i in 0..n {
        let row = &lower[i * n..][..=i];
        x[i] = if row[i] > 0.0 { (x[i] - dot(&x[..i], row)) / row[i] } else { 0.0 };
    }
}

/// `x = L'⁻¹·x`, with zero for dependent variables.
#[inline(always)]
pub fn solve_upper(n: usize, lower: &[f64], x: &mut [f64]) {
    for i in (0..n).rev() {
        let row = &lower[i * n..][..=i];
        x[i] = if row[i] > 0.0 { x[i] / row[i] } else { 0.0 };
        let solved = x[i];
        add_scaled(&mut x[..i], -solved, row);
    }
}

/// `x = (L·L')⁻¹·x`, with zero for dependent variables.
#[inline(always)]
pub fn solve(n: usize, lower: &[f64], x: &mut [f64]) {
    solve_lower(n, lower, x);
    solve_upper(n, lower, x);
}
