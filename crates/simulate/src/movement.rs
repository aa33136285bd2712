//! Out-and-back reaches in joint space, on minimum-jerk paths (Flash and Hogan 1985).

use ndarray::{Array1, Array2};
use numerics::random::{self, Random};
use rand::Rng;
use recording::{Column, Trials};

const TARGETS: usize = 16;

pub(crate) struct Movement {
    /// [step, joint], in standard deviations of the targets from the resting posture.
    pub postures: Array2<f64>,
    /// The steps and the target posture of each trial that ends within the recording.
    trials: Vec<(usize, usize, Array1<f64>)>,
}

impl Movement {
    /// Each trial rests, reaches to a target, holds it and returns.
    pub fn new(steps: usize, step: f64, joints: usize, rng: &mut Random) -> Self {
        let targets = random::normal_matrix(rng, TARGETS.max(2 * joints), joints);
        let mut movement = Self { postures: Array2::zeros((steps, joints)), trials: Vec::new() };
        let mut first = 0;
        while first < steps {
            let target = targets.row(rng.random_range(0..targets.nrows()));
            let [rest, out, hold, back] = [0.2..0.5, 0.6..1.0, 0.3..0.7, 0.6..1.0]
                .map(|seconds| (rng.random_range::<f64, _>(seconds) / step).round() as usize);
            let extents = std::iter::repeat_n(0.0, rest)
                .chain(minimum_jerk(out))
                .chain(std::iter::repeat_n(1.0, hold))
                .chain(minimum_jerk(back).map(|share| 1.0 - share));
            for (row, extent) in (first..steps).zip(extents) {
                movement.postures.row_mut(row).scaled_add(extent, &target);
            }
            let end = first + rest + out + hold + back;
            if end <= steps {
                movement.trials.push((first, end, target.to_owned()));
            }
            first = end;
        }
        movement
    }

    /// The trials at `rate` steps a second, with the angles `rest + range·posture` as their
    /// `target`.
    pub fn trials(&self, rate: f64, rest: &Array1<f64>, range: &Array1<f64>) -> Trials {
        let angle = |(trial, joint): (usize, usize)| {
            rest[joint] + range[joint] * self.trials[trial].2[joint]
        };
        let targets = Array2::from_shape_fn((self.trials.len(), rest.len()), angle);
        Trials {
            start: self
                .trials
                .iter()
                .map(|trial| trial.0 as f64 / rate)
                .collect(),
            stop: self
                .trials
                .iter()
                .map(|trial| trial.1 as f64 / rate)
                .collect(),
            columns: [("target".to_owned(), Column::Vectors(targets))].into(),
        }
    }
}

/// The share of the way after each step: 10τ³ − 15τ⁴ + 6τ⁵, with τ the share of the time.
fn minimum_jerk(steps: usize) -> impl Iterator<Item = f64> {
    (1..=steps)
        .map(move |step| step as f64 / steps as f64)
        .map(|t| t.powi(3) * (10.0 - 15.0 * t + 6.0 * t * t))
}
