//! The signed-rank test (Wilcoxon 1945).

use statrs::function::erf::erfc;

use super::outcome::{Alternative, Test};

/// Up to this many pairs the p-value is exact, and up to the second number also with ties or zeros.
const EXACT: (usize, usize) = (50, 13);

/// Tests the differences within pairs. Zeros are dropped, and ties share their mean rank.
///
/// The statistic is the sum of the positive ranks; when two-sided, the smaller of that and the
/// negative ranks' sum.
pub fn wilcoxon(differences: &[f64], alternative: Alternative) -> Test {
    if differences.is_empty() || differences.iter().any(|difference| difference.is_nan()) {
        return Test::UNDEFINED;
    }
    let mut sorted: Vec<f64> = differences
        .iter()
        .copied()
        .filter(|&difference| difference != 0.0)
        .collect();
    sorted.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    // Twice a mean rank is a whole number.
    let mut doubled = Vec::new();
    let mut positive = 0;
    let mut plain = sorted.len() == differences.len();
    for tied in sorted.chunk_by(|a, b| a.abs() == b.abs()) {
        let rank = 2 * doubled.len() + tied.len() + 1;
        positive += rank * tied.iter().filter(|&&difference| difference > 0.0).count();
        doubled.extend(std::iter::repeat_n(rank, tied.len()));
        plain &= tied.len() == 1;
    }
    let tails = if differences.len() <= if plain { EXACT.0 } else { EXACT.1 } {
        exact_tails
    } else {
        normal_tails
    };
    let (at_most, at_least) = tails(&doubled, positive);
    let negative = doubled.iter().sum::<usize>() - positive;
    let sum = if alternative == Alternative::TwoSided {
        positive.min(negative)
    } else {
        positive
    };
    Test {
        statistic: sum as f64 / 2.0,
        p: alternative.p(at_most, at_least),
    }
}

/// From the distribution of the sum over all assignments of signs.
fn exact_tails(ranks: &[usize], sum: usize) -> (f64, f64) {
    let mut chance = vec![0.0; ranks.iter().sum::<usize>() + 1];
    chance[0] = 1.0;
    for &rank in ranks {
        for total in (0..chance.len()).rev() {
            chance[total] =
                (chance[total] + total.checked_sub(rank).map_or(0.0, |rest| chance[rest])) / 2.0;
        }
    }
    (chance[..=sum].iter().sum(), chance[sum..].iter().sum())
}

/// The sum has mean Σr/2 and variance Σr²/4, which allows for ties. There is no continuity
/// correction.
fn normal_tails(ranks: &[usize], sum: usize) -> (f64, f64) {
    let variance = ranks.iter().map(|&rank| (rank as f64).powi(2)).sum::<f64>() / 4.0;
    let z = (sum as f64 - ranks.iter().sum::<usize>() as f64 / 2.0) / (2.0 * variance).sqrt();
    (erfc(-z) / 2.0, erfc(z) / 2.0)
}
