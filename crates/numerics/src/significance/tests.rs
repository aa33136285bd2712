//! The tests against values from SciPy 1.17.1 with its default settings, and their levels under the
//! null hypothesis.

use super::Alternative::{Greater, Less, TwoSided};
use super::*;
use crate::random;

/// The n values (31·i² + 17·i + 5) mod m − shift, as (n, m, shift). A small m gives ties and zeros.
type Sample = (usize, usize, f64);
/// Statistic and p: two-sided, greater, less.
type Expected = [f64; 6];

/// `ttest_1samp`, then `wilcoxon`, of a sample.
#[rustfmt::skip]
const PAIRED: &[(Sample, Expected, Expected)] = &[
    ((2, 1009, 20.25),
     [3.645833333333e-01, 7.774331924345e-01, 3.645833333333e-01,
      3.887165962172e-01, 3.645833333333e-01, 6.112834037828e-01],
     [1.000000000000e+00, 1.000000000000e+00, 2.000000000000e+00,
      5.000000000000e-01, 2.000000000000e+00, 7.500000000000e-01]),
    ((5, 1009, 100.25),
     [1.210925375468e+00, 2.925753875395e-01, 1.210925375468e+00,
      1.462876937697e-01, 1.210925375468e+00, 8.537123062303e-01],
     [4.000000000000e+00, 4.375000000000e-01, 1.100000000000e+01,
      2.187500000000e-01, 1.100000000000e+01, 8.437500000000e-01]),
    ((8, 7, 2.0),
     [4.123105625618e+00, 4.442222838201e-03, 4.123105625618e+00,
      2.221111419101e-03, 4.123105625618e+00, 9.977788885809e-01],
     [0.000000000000e+00, 3.125000000000e-02, 2.100000000000e+01,
      1.562500000000e-02, 2.100000000000e+01, 1.000000000000e+00]),
    ((13, 11, 4.0),
     [3.092082730096e+00, 9.326175325897e-03, 3.092082730096e+00,
      4.663087662949e-03, 3.092082730096e+00, 9.953369123371e-01],
     [9.000000000000e+00, 1.611328125000e-02, 6.900000000000e+01,
      8.056640625000e-03, 6.900000000000e+01, 9.921875000000e-01]),
    ((14, 11, 4.0),
     [3.485962038014e+00, 4.020853873821e-03, 3.485962038014e+00,
      2.010426936910e-03, 3.485962038014e+00, 9.979895730631e-01],
     [9.000000000000e+00, 1.034236917548e-02, 8.200000000000e+01,
      5.171184587738e-03, 8.200000000000e+01, 9.948288154123e-01]),
    ((20, 100003, 2000.25),
     [2.406527129408e+00, 2.644345539267e-02, 2.406527129408e+00,
      1.322172769633e-02, 2.406527129408e+00, 9.867782723037e-01],
     [5.800000000000e+01, 8.255004882812e-02, 1.520000000000e+02,
      4.127502441406e-02, 1.520000000000e+02, 9.620742797852e-01]),
    ((50, 100003, 9000.25),
     [5.037975193267e+00, 6.790422915503e-06, 5.037975193267e+00,
      3.395211457751e-06, 5.037975193267e+00, 9.999966047885e-01],
     [2.410000000000e+02, 6.825250486742e-05, 1.034000000000e+03,
      3.412625243371e-05, 1.034000000000e+03, 9.999674550468e-01]),
    ((51, 100003, 9000.25),
     [5.198195159174e+00, 3.736025089880e-06, 5.198195159174e+00,
      1.868012544940e-06, 5.198195159174e+00, 9.999981319875e-01],
     [2.410000000000e+02, 7.634184151322e-05, 1.085000000000e+03,
      3.817092075661e-05, 1.085000000000e+03, 9.999618290792e-01]),
    ((400, 23, 9.0),
     [0.000000000000e+00, 1.000000000000e+00, 0.000000000000e+00,
      5.000000000000e-01, 0.000000000000e+00, 5.000000000000e-01],
     [3.300650000000e+04, 8.459003463466e-01, 3.300650000000e+04,
      5.770498268267e-01, 3.300650000000e+04, 4.229501731733e-01]),
];

/// `ks_2samp` of two samples.
#[rustfmt::skip]
const SMIRNOV: &[(Sample, Sample, Expected)] = &[
    ((1, 7, 0.0), (3, 11, 0.5),
     [6.666666666667e-01, 1.000000000000e+00, 3.333333333333e-01,
      7.500000000000e-01, 6.666666666667e-01, 5.000000000000e-01]),
    ((6, 7, 0.0), (6, 11, 2.0),
     [3.333333333333e-01, 9.307359307359e-01, 0.000000000000e+00,
      1.000000000000e+00, 3.333333333333e-01, 5.357142857143e-01]),
    ((17, 101, 0.0), (40, 103, 20.0),
     [2.250000000000e-01, 4.930391063590e-01, 1.558823529412e-01,
      4.956043178845e-01, 2.250000000000e-01, 2.500047257496e-01]),
    ((300, 1009, 0.0), (211, 1013, 90.0),
     [9.192733017378e-02, 2.275607666991e-01, 9.192733017378e-02,
      1.139423252631e-01, 0.000000000000e+00, 1.000000000000e+00]),
    ((10001, 1009, 0.0), (90, 1013, 30.0),
     [1.410825584108e-01, 5.227447948897e-02, 1.410825584108e-01,
      2.610282773171e-02, 4.589541045895e-03, 9.931787045421e-01]),
    ((10001, 1009, 0.0), (100, 1013, 300.0),
     [4.042335766423e-01, 3.991052602692e-15, 4.042335766423e-01,
      6.747717498663e-15, 0.000000000000e+00, 1.000000000000e+00]),
    ((10001, 1009, 0.0), (3, 1013, 0.0),
     [8.606139386061e-01, 5.416116970420e-03, 8.606139386061e-01,
      6.627549577408e-03, 3.899610038996e-03, 9.973118854424e-01]),
    ((10500, 100003, 0.0), (10200, 100019, 700.0),
     [2.158543417367e-02, 1.587530085444e-02, 2.158543417367e-02,
      7.884521171434e-03, 9.747899159663e-04, 9.892553958101e-01]),
];

const ANOVA: [f64; 2] = [8.040390879479e+00, 6.090210601052e-03];
const CORRECTED: [f64; 2] = [2.329342679937e+00, 4.479531596007e-02];
const QUANTILES: [f64; 4] =
    [1.270620473617e+01, 2.446911851145e+00, -2.457261542401e+00, 1.960438551707e+00];
const ADJUSTED: [f64; 5] = [
    5.000000000000e-02,
    5.000000000000e-03,
    9.000000000000e-01,
    5.000000000000e-02,
    5.000000000000e-02,
];

fn values((count, modulus, shift): Sample) -> Vec<f64> {
    (0..count)
        .map(|i| ((31 * i * i + 17 * i + 5) % modulus) as f64 - shift)
        .collect()
}

fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let close = actual.iter().zip(expected).all(|(a, e)| {
        (a - e).abs() <= tolerance * e.abs().max(1e-300) || (*e == 0.0 && a.abs() < 1e-15)
    });
    assert!(close && actual.len() == expected.len(), "{actual:?} is not {expected:?}");
}

fn each_side(test: impl Fn(Alternative) -> Test) -> Vec<f64> {
    [TwoSided, Greater, Less]
        .map(test)
        .iter()
        .flat_map(|test| [test.statistic, test.p])
        .collect()
}

#[test]
fn paired_tests_equal_scipy() {
    for (sample, t, ranks) in PAIRED {
        assert_close(&each_side(|side| paired_t(&values(*sample), side)), t, 1e-9);
        assert_close(&each_side(|side| wilcoxon(&values(*sample), side)), ranks, 1e-9);
    }
}

#[test]
fn kolmogorov_smirnov_equals_scipy() {
    for (a, b, expected) in SMIRNOV {
        // For two huge samples SciPy sums a series (Pelz and Good) for what is computed exactly
        // here.
        let tolerance = if b.0 > 10_000 { 1e-6 } else { 1e-9 };
        assert_close(
            &each_side(|side| kolmogorov_smirnov(&values(*a), &values(*b), side)),
            expected,
            tolerance,
        );
    }
}

#[test]
fn anova_quantiles_and_adjustment_equal_scipy() {
    let test = anova(&[values((4, 7, 0.0)), values((9, 11, -3.0)), vec![], values((2, 13, 1.0))]);
    assert_close(&[test.statistic, test.p], &ANOVA, 1e-9);
    let quantiles =
        [(0.975, 1.0), (0.975, 6.0), (0.01, 30.0), (0.975, 5000.0)].map(|(p, n)| t_quantile(p, n));
    assert_close(&quantiles, &QUANTILES, 1e-9);
    let adjusted = benjamini_hochberg(&[0.04, 0.001, 0.9, 0.04, 0.03, f64::NAN]);
    assert_close(&adjusted[..5], &ADJUSTED, 1e-9);
    assert!(adjusted[5].is_nan());
}

#[test]
fn corrected_t_equals_its_formula() {
    let test = corrected_t(&values((10, 11, 3.0)), 1.0 / 9.0, TwoSided);
    assert_close(&[test.statistic, test.p], &CORRECTED, 1e-9);
}

#[test]
fn too_little_data_has_no_p_value() {
    assert!(
        [&[][..], &[1.0], &[0.0, 0.0]]
            .iter()
            .all(|few| paired_t(few, TwoSided).p.is_nan())
    );
    assert!(wilcoxon(&[], TwoSided).p.is_nan() && kolmogorov_smirnov(&[], &[1.0], Less).p.is_nan());
    assert!(anova(&[[1.0, 1.0], [1.0, 1.0]]).p.is_nan());
    assert_eq!(anova(&[[1.0, 1.0], [2.0, 2.0]]).p, 0.0);
}

#[test]
fn no_test_rejects_more_often_than_its_level() {
    const RUNS: usize = 10_000;
    for count in [6, 20, 60] {
        let mut rng = random::stream(0, &[count]);
        let mut rejected = [0.0; 7];
        for _ in 0..RUNS {
            let [a, b]: [Vec<f64>; 2] =
                [(); 2].map(|()| (0..count).map(|_| random::normal(&mut rng)).collect());
            // Folds that share a part of their error, with the correlation 1/K that the correction
            // assumes.
            let ratio = 1.0 / (count - 1) as f64;
            let folds: Vec<f64> = a.iter().map(|own| own + ratio.sqrt() * b[0]).collect();
            let p = [
                paired_t(&a, TwoSided).p,
                wilcoxon(&a, TwoSided).p,
                corrected_t(&folds, ratio, TwoSided).p,
                kolmogorov_smirnov(&a, &b, TwoSided).p,
                kolmogorov_smirnov(&a, &b, Greater).p,
                anova(&[&a, &b]).p,
            ];
            let least_adjusted = benjamini_hochberg(&[p[0], paired_t(&b, Less).p])
                .into_iter()
                .fold(1.0, f64::min);
            for (rejected, p) in rejected
                .iter_mut()
                .zip(p.into_iter().chain([least_adjusted]))
            {
                *rejected += f64::from(p <= 0.05) / RUNS as f64;
            }
        }
        let limit = 0.05 + 3.0 * (0.05 * 0.95 / RUNS as f64).sqrt();
        assert!(rejected.iter().all(|&rate| rate > 0.0 && rate < limit), "{count}: {rejected:?}");
    }
}
