//! Seeded random streams. Each job draws from a stream of its own, so that no result depends on the
//! order of jobs.

use ndarray::Array2;
use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, Poisson, StandardNormal};

/// A generator that gives the same numbers on every machine.
pub type Random = rand_chacha::ChaCha8Rng;

/// The stream of a seed and a path of labels, such as experiment, base and repeat.
pub fn stream(seed: u64, labels: &[u64]) -> Random {
    labels
        .iter()
        .fold(Random::seed_from_u64(seed), |mut parent, &label| {
            parent.set_stream(label.wrapping_add(1));
            Random::from_rng(&mut parent)
        })
}

/// One draw from the standard normal distribution.
pub fn normal(rng: &mut Random) -> f64 {
    rng.sample(StandardNormal)
}

/// Independent standard normal draws, made row by row.
pub fn normal_matrix(rng: &mut Random, rows: usize, columns: usize) -> Array2<f64> {
    Array2::from_shape_simple_fn((rows, columns), || normal(rng))
}

/// A Poisson count; zero if the mean is not positive and finite.
pub fn poisson(rng: &mut Random, mean: f64) -> usize {
    Poisson::new(mean).map_or(0, |distribution| distribution.sample(rng) as usize)
}
