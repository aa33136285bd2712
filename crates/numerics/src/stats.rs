//! Descriptive statistics. A value that is not defined is NaN.

/// The arithmetic mean, which is exact if all values are equal.
pub fn mean(values: &[f64]) -> f64 {
    // Summing differences from the first value makes the mean of equal values exact.
    let first = values.first().copied().unwrap_or(f64::NAN);
    first + values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64
}

/// The sample variance, divided by n − 1.
pub fn variance(values: &[f64]) -> f64 {
    if values.len() < 2 {
        return f64::NAN;
    }
    let mean = mean(values);
    values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / (values.len() - 1) as f64
}

/// The standard error of the mean of independent values.
pub fn standard_error(values: &[f64]) -> f64 {
    (variance(values) / values.len() as f64).sqrt()
}

/// The mean of the values that are not NaN.
pub fn mean_present(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .into_iter()
        .filter(|v| !v.is_nan())
        .fold((0.0, 0.0), |(sum, n), v| (sum + v, n + 1.0));
    sum / count
}

/// The least and the greatest finite value.
pub fn range(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let (low, high) =
        finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)));
    (low <= high).then_some((low, high))
}

/// The median, which reorders the values.
pub fn median(values: &mut [f64]) -> f64 {
    let count = values.len();
    if count == 0 {
        return f64::NAN;
    }
    let (below, &mut middle, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 {
        middle
    } else {
        (below.iter().copied().fold(f64::NEG_INFINITY, f64::max) + middle) / 2.0
    }
}

/// Pearson's correlation over the pairs in which both values are finite.
pub fn correlation(a: impl IntoIterator<Item = f64>, b: impl IntoIterator<Item = f64>) -> f64 {
    Paired::new(a, b).correlation()
}

/// Means and summed squared deviations of paired values.
#[derive(Clone, Copy, Debug)]
pub struct Paired {
    /// The number of pairs.
    pub count: f64,
    /// The mean of the first values.
    pub mean_a: f64,
    /// The mean of the second values.
    pub mean_b: f64,
    /// Σ (a − mean)²
    pub aa: f64,
    /// Σ (b − mean)²
    pub bb: f64,
    /// Σ (a − mean)·(b − mean)
    pub ab: f64,
}

impl Paired {
    /// Over the pairs in which both values are finite.
    pub fn new(a: impl IntoIterator<Item = f64>, b: impl IntoIterator<Item = f64>) -> Self {
        let mut firsts = Vec::new();
        let mut seconds = Vec::new();
        for (a, b) in a.into_iter().zip(b) {
            if a.is_finite() && b.is_finite() {
                firsts.push(a);
                seconds.push(b);
            }
        }
        Self::of_finite(&firsts, &seconds)
    }

    fn of_finite(a: &[f64], b: &[f64]) -> Self {
        let mut sums = Paired {
            count: a.len() as f64,
            mean_a: mean(a),
            mean_b: mean(b),
            aa: 0.0,
            bb: 0.0,
            ab: 0.0,
        };
        for (a, b) in a.iter().zip(b) {
            let a = a - sums.mean_a;
            let b = b - sums.mean_b;
            sums.aa += a * a;
            sums.bb += b * b;
            sums.ab += a * b;
        }
        sums
    }

    /// The sums over these pairs and some others.
    pub fn joined(self, other: Self) -> Self {
        if other.count == 0.0 {
            return self;
        }
        if self.count == 0.0 {
            return other;
        }
        let count = self.count + other.count;
        let share = other.count / count;
        let weight = self.count * share;
        let a = other.mean_a - self.mean_a;
        let b = other.mean_b - self.mean_b;
        Self {
            count,
            mean_a: self.mean_a + share * a,
            mean_b: self.mean_b + share * b,
            aa: self.aa + other.aa + weight * a * a,
            bb: self.bb + other.bb + weight * b * b,
            ab: self.ab + other.ab + weight * a * b,
        }
    }

    /// Pearson's correlation; NaN if either side is constant.
    pub fn correlation(&self) -> f64 {
        if self.aa > 0.0 && self.bb > 0.0 {
            (self.ab / self.aa.sqrt() / self.bb.sqrt()).clamp(-1.0, 1.0)
        } else {
            f64::NAN
        }
    }
}
