//! Poisson regression of each unit on the state (Hsieh et al. 2019, eqs. 1 and 2), by damped Newton
//! steps.
//!
//! The log-likelihood is θ·Σ n·z − Σ exp(θ·z), with z = (1, whitened state). The spikes enter
//! through the first sum alone, and the second runs over the same states for every unit that has no
//! gaps.

use decode::Initial;
use ndarray::{Array1, Array2, ArrayView2, Axis};
use numerics::linalg::{self, Semidefinite};
use numerics::parallel;
use numerics::quadrature::Quadrature;
use numerics::simd::Isa;
use numerics::small;
use numerics::vector::{add_scaled, dot, exp_in_place, greatest_magnitude, multiply};

use recording::{Feedback, Grid, Steps};

use crate::dead_channels::SILENT_UNITS;
use crate::dynamics::gather;

/// The precision of the prior on a whitened slope, for a unit whose likelihood has no maximum.
const RIDGE: f64 = 1.0;

/// The expected count is exp(beta + alpha·x)·step.
#[derive(Clone, Debug)]
pub struct UnitTuning {
    /// The log rate at x = 0, in log spikes per second.
    pub beta: f64,
    /// The change of the log rate per unit of each state.
    pub alpha: Array1<f64>,
}

/// Each unit's tuning to some columns of `states`; `None` for a unit without training spikes.
pub(crate) fn fit_units(
    grid: &Grid,
    states: &Array2<f64>,
    columns: &[usize],
    initial: &Initial,
    training: &Steps,
    feedback: &Feedback,
) -> Vec<Option<UnitTuning>> {
    let steps = training.filter(|step| !grid.spikes.is_missing(step));
    let root = Semidefinite::new(initial.covariance.view());
    let kept: Vec<usize> = (0..columns.len())
        .filter(|&state| !root.is_dependent(state))
        .collect();
    let whitened = root.whiten_rows((gather(states, steps.iter(), columns) - &initial.mean).view());
    let mut design = Array2::ones((steps.count(), kept.len() + 1));
    kept.iter()
        .enumerate()
        .for_each(|(i, &state)| design.column_mut(i + 1).assign(&whitened.column(state)));

    let size = design.ncols();
    let spike_sums = spike_sums(grid, &steps, &design);
    let all_steps = Points::new(design.view(), vec![1.0; steps.count()]);
    let shortcut = all_steps.quadrature();

    let fit_unit = |(unit, sums): (usize, &[f64])| {
        let name = &grid.spikes.channels.names[unit];
        if sums[0] == 0.0 {
            feedback.note_names(SILENT_UNITS, [name]);
            return None;
        }
        let own = own_points(grid, unit, &steps, &design);
        let points = own.as_ref().unwrap_or(&all_steps);
        let quick = shortcut
            .as_ref()
            .filter(|_| own.is_none())
            .and_then(|(nodes, rule)| {
                nodes
                    .maximise(sums, 0.0)
                    .filter(|theta| rule.is_exact_for(theta[1]))
            });
        let theta = quick.or_else(|| points.maximise(sums, 0.0)).or_else(|| {
            feedback.note_names(
                "these units have too few spikes for their likelihood to have a maximum, and got \
                 a weak ridge",
                [name],
            );
            points.maximise(sums, RIDGE)
        });
        let Some(theta) = theta else {
            feedback.note_names(
                "units whose regression does not converge even with a ridge were left out",
                [name],
            );
            return None;
        };
        let mut slopes = Array2::zeros((1, columns.len()));
        kept.iter()
            .zip(&theta[1..])
            .for_each(|(&state, &slope)| slopes[[0, state]] = slope);
        let alpha = root.unwhiten_weights(slopes.view()).remove_axis(Axis(0));
        Some(UnitTuning {
            beta: theta[0] - alpha.dot(&initial.mean) - grid.timeline.step.ln(),
            alpha,
        })
    };
    parallel::map(spike_sums.chunks_exact(size).enumerate(), fit_unit)
}

/// The z of the steps in which a unit was recorded; `None` if that is all of them.
fn own_points(grid: &Grid, unit: usize, steps: &Steps, design: &Array2<f64>) -> Option<Points> {
    if grid.spikes.gaps(unit).is_empty() {
        return None;
    }
    let own = steps
        .iter()
        .enumerate()
        .filter(|&(_, step)| grid.spikes.has(unit, step));
    let rows: Vec<usize> = own.map(|(row, _)| row).collect();
    (rows.len() < design.nrows())
        .then(|| Points::new(design.select(Axis(0), &rows).view(), vec![1.0; rows.len()]))
}

/// Σ n·z of each unit, end to end. `design` has the z of each step.
fn spike_sums(grid: &Grid, steps: &Steps, design: &Array2<f64>) -> Vec<f64> {
    let size = design.ncols();
    let mut sums = vec![0.0; grid.spikes.channels.len() * size];
    for (step, z) in steps.iter().zip(linalg::values(design).chunks_exact(size)) {
        for &(unit, count) in grid.spikes.at(step) {
            add_scaled(&mut sums[unit as usize * size..][..size], f64::from(count), z);
        }
    }
    sums
}

/// The weighted points z that the expected counts are summed over.
struct Points {
    size: usize,
    /// [coordinate][point]
    coordinates: Vec<f64>,
    weights: Vec<f64>,
}

impl Points {
    fn new(design: ArrayView2<f64>, weights: Vec<f64>) -> Self {
        Self {
            size: design.ncols(),
            coordinates: design.t().iter().copied().collect(),
            weights,
        }
    }

    /// For a scalar state, a few points that stand for all of these, and the rule that gave them.
    fn quadrature(&self) -> Option<(Self, Quadrature)> {
        if self.size != 2 {
            return None;
        }
        let rule = Quadrature::new(self.coordinate(1))?;
        let coordinates = [vec![1.0; rule.nodes.len()], rule.nodes.clone()].concat();
        Some((Self { size: 2, coordinates, weights: rule.weights.clone() }, rule))
    }

    #[inline(always)]
    fn coordinate(&self, i: usize) -> &[f64] {
        &self.coordinates[i * self.weights.len()..][..self.weights.len()]
    }

    /// The lower triangle of Σ exp(θ·z)·zz'. Its first column holds the expected count and the
    /// expected Σ n·z.
    fn expected_moments(&self, theta: &[f64]) -> Vec<f64> {
        const BLOCK: usize = 512;
        let mut moments = vec![0.0; self.size * self.size];
        let mut rates = [0.0; BLOCK];
        let mut weighted = [0.0; BLOCK];
        Isa::current().vectorise(
            #[inline(always)]
            || {
                for (block, weights) in self.weights.chunks(BLOCK).enumerate() {
                    let first = block * BLOCK;
                    let rates = &mut rates[..weights.len()];
                    rates.fill(theta[0]);
                    for i in 1..self.size {
                        add_scaled(rates, theta[i], &self.coordinate(i)[first..]);
                    }
                    exp_in_place(rates);
                    rates
                        .iter_mut()
                        .zip(weights)
                        .for_each(|(rate, weight)| *rate *= weight);
                    for i in 0..self.size {
                        multiply(&mut weighted, rates, &self.coordinate(i)[first..]);
                        for j in 0..=i {
                            moments[i * self.size + j] +=
                                dot(&weighted[..weights.len()], &self.coordinate(j)[first..]);
                        }
                    }
                }
            },
        );
        moments
    }

    /// The θ of greatest penalised likelihood; `None` if there is none.
    fn maximise(&self, spike_sums: &[f64], ridge: f64) -> Option<Vec<f64>> {
        let size = self.size;
        let objective = |theta: &[f64], moments: &[f64]| {
            dot(theta, spike_sums) - moments[0] - 0.5 * ridge * dot(&theta[1..], &theta[1..])
        };
        let mut theta = vec![0.0; size];
        theta[0] = (spike_sums[0] / self.weights.iter().sum::<f64>()).ln();
        let mut moments = self.expected_moments(&theta);
        for _ in 0..if ridge > 0.0 { 200 } else { 40 } {
            let penalty = |i: usize| if i == 0 { 0.0 } else { ridge };
            let mut change: Vec<f64> = (0..size)
                .map(|i| spike_sums[i] - moments[i * size] - penalty(i) * theta[i])
                .collect();
            let mut hessian = moments.clone();
            (0..size).for_each(|i| hessian[i * size + i] += penalty(i));
            if small::cholesky(size, &mut hessian, 1e-9) < size {
                return None;
            }
            small::solve(size, &hessian, &mut change);
            // Convergence is quadratic, so a step this small leaves an error of about its square.
            if greatest_magnitude(&change) < 1e-6 {
                add_scaled(&mut theta, 1.0, &change);
                return Some(theta);
            }
            let current = objective(&theta, &moments);
            (theta, moments) = (0..40).find_map(|halvings| {
                let mut trial = theta.clone();
                add_scaled(&mut trial, 0.5_f64.powi(halvings), &change);
                let moments = self.expected_moments(&trial);
                (moments[0] > 0.0 && objective(&trial, &moments) >= current - 1e-11 * current.abs())
                    .then_some((trial, moments))
            })?;
        }
        None
    }
}
