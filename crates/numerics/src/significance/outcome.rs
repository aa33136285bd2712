//! What every test is asked, and what it answers.

/// What is tested for: that the differences, or the values of the first sample, tend to be greater,
/// less, or either.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alternative {
    /// A difference in either direction.
    TwoSided,
    /// A positive difference.
    Greater,
    /// A negative difference.
    Less,
}

impl Alternative {
    /// The p-value, from the chances of a statistic at most and at least as large as the one seen.
    pub(super) fn p(self, at_most: f64, at_least: f64) -> f64 {
        match self {
            Self::TwoSided => (2.0 * at_most.min(at_least)).clamp(0.0, 1.0),
            Self::Greater => at_least,
            Self::Less => at_most,
        }
    }
}

/// The outcome of a test.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    /// What the test measures, such as t or F.
    pub statistic: f64,
    /// The chance of a statistic at least this extreme under the null hypothesis.
    pub p: f64,
}

impl Test {
    /// The outcome for data that cannot be tested.
    pub const UNDEFINED: Self = Self { statistic: f64::NAN, p: f64::NAN };
}
