//! Keeps the basis of the latent state well conditioned.
//!
//! Any invertible map of the state gives the same model of the data, so nothing holds the basis in
//! place. With spikes the E-step is approximate, and its small bias can stretch one direction by a
//! few percent an iteration, until after some hundreds the covariances cannot be inverted.

use decode::Filter;
use ndarray::Array2;
use numerics::linalg::{self, Semidefinite};

/// The basis is left alone while the state's correlation matrix has no eigenvalue below this.
const LEAST_EIGENVALUE: f64 = 1e-5;

/// If a state's covariance L·L' is ill conditioned, rewrites its model for the state L⁻¹·x.
pub(super) fn recondition(filter: &mut Filter, covariance: &Array2<f64>) {
    if linalg::eigenvalues_exceed(&linalg::correlation(covariance).0, LEAST_EIGENVALUE) {
        return;
    }
    let root = Semidefinite::with_tolerance(covariance.view(), 1e-14);
    if (0..covariance.nrows()).any(|state| root.is_dependent(state)) {
        return;
    }
    let inverse = root
        .whiten_rows(Array2::eye(covariance.nrows()).view())
        .reversed_axes();
    let forward = root.whiten_rows(covariance.view());
    let whiten = |matrix: &Array2<f64>| linalg::symmetrise(&inverse.dot(matrix).dot(&inverse.t()));
    let Filter { dynamics, initial, spikes, fields, .. } = filter;
    dynamics.transition = inverse.dot(&dynamics.transition).dot(&forward);
    dynamics.offset = inverse.dot(&dynamics.offset);
    dynamics.noise = whiten(&dynamics.noise);
    initial.mean = inverse.dot(&initial.mean);
    initial.covariance = whiten(&initial.covariance);
    if let Some(tuning) = spikes {
        tuning.alpha = tuning.alpha.dot(&forward);
    }
    if let Some(tuning) = fields {
        tuning.loading = tuning.loading.dot(&forward);
    }
}

#[test]
fn a_stretched_model_is_whitened_and_describes_the_same_data() {
    use decode::{Dynamics, FieldTuning, Initial, SpikeTuning};
    use ndarray::array;

    let covariance = array![[1e6 + 1.0, 1e6], [1e6, 1e6 + 2.0]];
    let names = vec!["a".to_owned()];
    let loading = array![[0.3, -0.2]];
    let given = Filter {
        states: vec!["z1".into(), "z2".into()],
        dynamics: Dynamics {
            transition: array![[0.9, 0.1], [-0.2, 0.7]],
            offset: array![1.0, 2.0],
            noise: &covariance * 0.1,
        },
        initial: Initial { mean: array![3.0, -1.0], covariance: covariance.clone() },
        spikes: Some(SpikeTuning {
            names: names.clone(),
            beta: array![1.0],
            alpha: array![[0.5, -0.4]],
        }),
        fields: Some(FieldTuning { names, bias: array![0.0], loading, noise: array![[1.0]] }),
    };
    // The means of the log rate and the feature after one step, and their covariance.
    let observed = |Filter { dynamics, initial, spikes, fields, .. }: &Filter| {
        let a = &dynamics.transition;
        let alpha = &spikes.as_ref().unwrap().alpha;
        let c = &fields.as_ref().unwrap().loading;
        let mean = a.dot(&initial.mean) + &dynamics.offset;
        let spread = a.dot(&initial.covariance).dot(&a.t()) + &dynamics.noise;
        [alpha.dot(&mean)[0], c.dot(&mean)[0], alpha.dot(&spread).dot(&c.t())[[0, 0]]]
    };
    let mut whitened = given.clone();
    recondition(&mut whitened, &covariance);
    assert!(
        (&whitened.initial.covariance - Array2::<f64>::eye(2))
            .iter()
            .all(|error| error.abs() < 1e-8)
    );
    assert!(
        observed(&given)
            .iter()
            .zip(observed(&whitened))
            .all(|(a, b)| (b / a - 1.0).abs() < 1e-8)
    );
}
