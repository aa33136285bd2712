//! A decoder that exists only here. This file is all that it takes for `crossval` and every sweep
//! to run it, and the conformance tests then hold it to the same rules as the others.

use std::ops::Range;
use std::sync::Once;

use decode::{Body, DecodeOptions, Decoded, Decoder, Dynamics, Estimator, Filter, Initial};
use decode::{Inputs, ModelFile, Update};
use fit::{Method, Profile, Setting, Settings, Task, Trainer, registry};
use ndarray::{Array1, Array2, Axis};
use recording::{Feedback, Grid, Result, Steps};
use serde::{Deserialize, Serialize};

pub const TOY: Decoder = Decoder::Named("toy");

pub fn register() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| registry::add(&Toy).unwrap());
}

/// A population vector: each channel votes by its covariance with the target, into a leaky sum.
struct Toy;

#[derive(Debug, Serialize, Deserialize)]
struct Votes {
    inputs: Inputs,
    mean: Vec<f64>,
    /// [target][input]
    weights: Vec<Vec<f64>>,
    /// The leak, as the dynamics of the targets.
    leak: Filter,
}

const KEPT: Setting = Setting::own::<f64>("kept", |value| match value.as_f64() {
    Some(0.0..1.0) => Ok(()),
    _ => Err("write a share below 1".to_owned()),
});

impl Method for Toy {
    fn profile(&self) -> Profile {
        Profile::new(TOY)
    }

    fn settings(&self) -> &[Setting] {
        &[KEPT]
    }

    fn set_defaults(&self, settings: &mut Settings) {
        settings.own.insert(KEPT.name.to_owned(), 0.9.into());
    }

    fn trainer(&self, _: &Task) -> Result<Trainer> {
        Ok(Box::new(|task, training, _| votes(task, training).map(Body::other)))
    }

    fn read(&self, file: &ModelFile, feedback: &Feedback) -> Result<Body> {
        file.body::<Votes>(feedback).map(Body::other)
    }
}

fn votes(task: &Task, training: &Steps) -> Result<Votes> {
    let grid = task.grid;
    let inputs = Inputs::new(grid, &task.channels);
    let binned = inputs.bin(grid, grid.all_steps())?;
    let whole =
        |step: usize| !(binned.values.row(step).sum() + grid.behavior.row(step).sum()).is_nan();
    let steps: Vec<usize> = training
        .with_history(&binned.sources, 0)
        .filter(whole)
        .iter()
        .collect();
    let values = binned.values.select(Axis(0), &steps);
    let mean = values.mean_axis(Axis(0)).unwrap();
    let covariance = grid
        .behavior
        .select(Axis(0), &steps)
        .t()
        .dot(&(&values - &mean));
    let weights = covariance / steps.len() as f64 / (values.var_axis(Axis(0), 0.0) + 0.01);
    let identity = Array2::<f64>::eye(grid.targets.len());
    let zeros = Array1::zeros(grid.targets.len());
    let transition = &identity * task.settings.own[KEPT.name].as_f64().unwrap();
    let leak = Filter {
        states: grid.targets.clone(),
        dynamics: Dynamics { transition, offset: zeros.clone(), noise: identity.clone() },
        initial: Initial { mean: zeros, covariance: identity },
        spikes: None,
        fields: None,
    };
    let weights = weights.rows().into_iter().map(|row| row.to_vec()).collect();
    Ok(Votes { inputs, mean: mean.to_vec(), weights, leak })
}

impl Estimator for Votes {
    fn check(&self) -> Result<()> {
        Ok(())
    }

    fn decode(
        &self,
        grid: &Grid,
        steps: Range<usize>,
        _: DecodeOptions,
        _: &Feedback,
    ) -> Result<Decoded> {
        let centred = self.inputs.bin(grid, steps)?.values - ndarray::aview1(&self.mean);
        let centred = centred.mapv_into(|value| if value.is_nan() { 0.0 } else { value });
        let mut state = self.leak.initial.mean.clone();
        let mut mean = Array2::zeros((centred.nrows(), state.len()));
        for (inputs, mut estimate) in centred.rows().into_iter().zip(mean.rows_mut()) {
            let votes = self
                .weights
                .iter()
                .map(|weights| inputs.dot(&ndarray::aview1(weights)));
            state = self.leak.dynamics.transition.dot(&state) + Array1::from_iter(votes);
            estimate.assign(&state);
        }
        Ok(Decoded { states: self.leak.states.clone(), mean, sd: None })
    }

    fn single_filter(&self) -> Option<(&Filter, Update)> {
        Some((&self.leak, Update::Published))
    }
}
