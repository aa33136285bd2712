//! The two-sample Kolmogorov-Smirnov test.

use statrs::function::factorial::{factorial, ln_binomial};

use super::outcome::{Alternative, Test};

/// The largest sample whose p-value is exact.
const EXACT: usize = 10_000;

/// The statistic is the widest gap between the two distribution functions, in the direction tested
/// for.
///
/// `Greater` tests whether `a` tends to be greater than `b`. SciPy calls that `less`, after the
/// distribution function.
pub fn kolmogorov_smirnov(a: &[f64], b: &[f64], alternative: Alternative) -> Test {
    if a.is_empty() || b.is_empty() || a.iter().chain(b).any(|value| value.is_nan()) {
        return Test::UNDEFINED;
    }
    let m = a.len();
    let n = b.len();
    // In units of 1/(m·n), after i values of `a` and j of `b`.
    let gap = |i: usize, j: usize| match alternative {
        Alternative::TwoSided => (i * n).abs_diff(j * m),
        Alternative::Greater => (j * m).saturating_sub(i * n),
        Alternative::Less => (i * n).saturating_sub(j * m),
    };
    let [a, b] = [a, b].map(|sample| {
        let mut sorted = sample.to_vec();
        sorted.sort_by(f64::total_cmp);
        sorted
    });
    let gap_at =
        |x: &f64| gap(a.partition_point(|value| value <= x), b.partition_point(|value| value <= x));
    let widest = a.iter().chain(&b).map(gap_at).max().unwrap_or(0);
    let large = m.max(n) as f64;
    let small = m.min(n) as f64;
    let d = widest as f64 / (large * small);
    let size = large * small / (large + small);
    let p = if m.max(n) <= EXACT {
        share_of_paths(m, n, |i, j| gap(i, j) >= widest)
    } else if alternative == Alternative::TwoSided {
        one_sample_tail(d, size.round_ties_even() as usize)
    } else {
        // Hodges 1958, eq. 5.3.
        let z = size.sqrt() * d;
        (-2.0 * z * z
            - 2.0 * z * (large + 2.0 * small) / (large * small * (large + small)).sqrt() / 3.0)
            .exp()
    };
    Test { statistic: d, p: p.clamp(0.0, 1.0) }
}

/// The share of the lattice paths from (0, 0) to (m, n) that touch a point that is `outside`.
fn share_of_paths(m: usize, n: usize, outside: impl Fn(usize, usize) -> bool) -> f64 {
    let mut share = vec![0.0; n + 1];
    for i in 0..=m {
        let mut left = 0.0;
        for (j, share) in share.iter_mut().enumerate() {
            left = if outside(i, j) {
                1.0
            } else {
                (i as f64 * *share + j as f64 * left) / (i + j).max(1) as f64
            };
            *share = left;
        }
    }
    share[n]
}

/// The chance that the two-sided statistic of one sample of n values reaches d.
fn one_sample_tail(d: f64, n: usize) -> f64 {
    let size = n as f64;
    if size * d <= 0.5 {
        return 1.0;
    }
    if d < 0.5 && size * d * d < 4.0 {
        return 1.0 - durbin(d, n);
    }
    // So far out, hardly any sample crosses both bounds: twice the one-sided tail (Birnbaum and
    // Tingey 1951).
    let term = |j: usize| {
        let x = d + j as f64 / size;
        let count = j as f64;
        let log = ln_binomial(n as u64, j as u64)
            + (size - count) * (1.0 - x).ln()
            + (count - 1.0) * x.ln();
        if x < 1.0 { log.exp() } else { 0.0 }
    };
    2.0 * d * (0..n).map(term).sum::<f64>()
}

/// The chance that it stays under d: n!/nⁿ times the central element of Hⁿ (Durbin 1973).
fn durbin(d: f64, n: usize) -> f64 {
    // Elements of H fall off as 1/(distance below the superdiagonal)!.
    const BAND: usize = 20;
    let k = (n as f64 * d).ceil() as usize;
    let h = k as f64 - n as f64 * d;
    let last = 2 * k - 2;
    let element = |i: usize, j: usize| {
        let order = (i + 1 - j) as i32;
        let first_column = j == 0;
        let last_row = i == last;
        let edges = (f64::from(first_column) + f64::from(last_row)) * h.powi(order);
        let corner = f64::from(first_column && last_row) * (2.0 * h - 1.0).max(0.0).powi(order);
        (1.0 - edges + corner) / factorial(order as u64)
    };
    let row = |i: usize| {
        (i.saturating_sub(BAND)..=last.min(i + 1))
            .map(|j| (j, element(i, j)))
            .collect()
    };
    let rows: Vec<Vec<(usize, f64)>> = (0..=last).map(row).collect();
    let mut vector = vec![0.0; last + 1];
    let mut log_scale = 0.0;
    vector[k - 1] = 1.0;
    for step in 1..=n {
        let scale = vector[k - 1];
        vector = rows
            .iter()
            .map(|row| row.iter().map(|&(j, value)| value * vector[j]).sum::<f64>() / scale)
            .collect();
        log_scale += (scale * step as f64 / n as f64).ln();
    }
    vector[k - 1] * log_scale.exp()
}
