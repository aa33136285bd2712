//! The numbers of EM, against the authors' code, the Python baseline and brute force.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, Axis};
use numerics::linalg::{Semidefinite, submatrix};
use serde_json::Value;

use crate::support::{Scratch, assert_close, golden, json_numbers, small_recording};

/// Fits the golden recording from its start, and compares every parameter.
fn matches(flags: &str, expected: &str, tolerance: f64) {
    let scratch = Scratch::new();
    ["em.h5", "em-start.model.json", expected]
        .into_iter()
        .for_each(|name| scratch.copy(golden(name)));
    scratch.ok(&format!(
        "fit em.h5 --decoder em --init em-start.model.json {flags} -o model.json"
    ));
    let model = scratch.json("model.json");
    let expected = scratch.json(expected);
    for part in ["dynamics", "initial", "spikes", "fields"] {
        let ours = &model["filters"][0][part];
        let tolerance = if part == "spikes" { 1e-3 } else { tolerance };
        for (key, values) in expected["filters"][0][part].as_object().unwrap() {
            match key.as_str() {
                "names" => assert_eq!(&ours[key], values),
                _ => assert_close(&json_numbers(&ours[key]), &json_numbers(values), tolerance),
            }
        }
    }
}

#[test]
fn one_published_iteration_matches_the_authors_code() {
    matches("--update published --iterations 1", "em-after-one.expected.json", 1e-8);
}

#[test]
fn five_iterations_match_the_baseline() {
    matches("--iterations 5", "em-after-five.expected.json", 1e-3);
}

fn log_likelihoods(model: &Value) -> Vec<f64> {
    json_numbers(&model["learning"]["log_likelihood"])
}

/// Fields alone, with a tenth of the values missing.
fn with_holes(seconds: usize) -> (Scratch, Array2<f64>) {
    let scratch = Scratch::new();
    let mut recording = small_recording(seconds, 3, 1);
    recording.spikes = None;
    let values = &mut recording.fields.as_mut().unwrap().values;
    values
        .iter_mut()
        .step_by(11)
        .for_each(|value| *value = f64::NAN);
    let values = values.clone();
    scratch.write_recording("r.h5", &recording);
    (scratch, values)
}

#[test]
fn the_log_likelihood_of_fields_is_that_of_one_joint_gaussian() {
    let (scratch, values) = with_holes(2);
    scratch.ok("fit r.h5 --decoder em --dimension 1 --iterations 2 --field-noise full -o a.json");
    scratch.ok("fit r.h5 --decoder em --init a.json --iterations 1 --field-noise full -o b.json");
    let filter = &scratch.json("a.json")["filters"][0];
    let get = |part: &str, key: &str| json_numbers(&filter[part][key]);
    let a = get("dynamics", "A")[0];
    let w = get("dynamics", "W")[0];
    let c = get("fields", "C");
    let z = get("fields", "Z");
    let bias = get("fields", "bias");
    let width = c.len();
    let start = get("initial", "mean")[0];
    let spread = get("initial", "covariance")[0];
    let step = |index: usize| 5 * (index / width + 1) as i32;
    let variance = |step: i32| (0..step).fold(spread, |variance, _| a * a * variance + w);
    let covariance = Array2::from_shape_fn((values.len(), values.len()), |(i, j)| {
        let noise = if step(i) == step(j) {
            z[i % width * width + j % width]
        } else {
            0.0
        };
        c[i % width]
            * c[j % width]
            * a.powi((step(i) - step(j)).abs())
            * variance(step(i).min(step(j)))
            + noise
    });
    let errors = values
        .iter()
        .enumerate()
        .map(|(i, y)| y - bias[i % width] - c[i % width] * start * a.powi(step(i)));
    let errors = Array1::from_iter(errors);
    let seen: Vec<usize> = (0..errors.len()).filter(|&i| !errors[i].is_nan()).collect();
    let errors = errors.select(Axis(0), &seen);
    let root = Semidefinite::new(submatrix(&covariance, &seen).view());
    let expected = -0.5
        * (errors.dot(&root.solve(errors.view())) + (TAU * root.lower().diag().pow2()).ln().sum());
    assert_close(&log_likelihoods(&scratch.json("b.json")), &[expected / 200.0], 1e-9);
}

/// With fields alone EM is exact. 90 s are long enough to be smoothed in pieces.
#[test]
fn the_log_likelihood_of_fields_never_falls_and_threads_change_nothing() {
    let (scratch, _) = with_holes(90);
    for noise in ["", "--field-noise full"] {
        let fit =
            format!("fit r.h5 --decoder em --dimension 3 --init random --iterations 15 {noise}");
        scratch.ok(&format!("{fit} --threads 1 -o a.json"));
        scratch.ok(&format!("{fit} --threads 3 -o b.json"));
        assert_eq!(scratch.read("a.json"), scratch.read("b.json"));
        let values = log_likelihoods(&scratch.json("a.json"));
        assert!(
            values.len() == 15 && values.windows(2).all(|pair| pair[1] > pair[0]),
            "{values:?}"
        );
    }
}

/// The decoder's smoother runs in one piece and in another form.
#[test]
fn smoothing_in_pieces_gives_the_fields_the_means_of_the_decoders_smoother() {
    let scratch = Scratch::new();
    let recording = small_recording(90, 10, 2);
    scratch.write_recording("r.h5", &recording);
    scratch.ok("fit r.h5 --decoder em --dimension 9 --iterations 1 -o a.json");
    scratch.ok("fit r.h5 --decoder em --init a.json --iterations 1 -o b.json");
    let table = scratch.table("decode r.h5 --model a.json --latent --smooth");
    let mean = |name: &String| table.numbers(name).iter().skip(4).step_by(5).sum::<f64>() / 1800.0;
    let state = Array1::from_iter(table.header[1..].iter().map(mean));
    let fields = &scratch.json("b.json")["filters"][0]["fields"];
    let loading = Array2::from_shape_vec((20, 9), json_numbers(&fields["C"])).unwrap();
    // A regression passes through the means.
    let fitted = loading.dot(&state) + Array1::from(json_numbers(&fields["bias"]));
    assert_close(
        &fitted.to_vec(),
        &recording
            .fields
            .unwrap()
            .values
            .mean_axis(Axis(0))
            .unwrap()
            .to_vec(),
        1e-8,
    );
}
