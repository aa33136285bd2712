//! Degenerate data give a finite result and one note that names the channels. Well-behaved data are
//! left alone.

use ndarray::{Array2, Axis, array, s};
use recording::{Channels, Recording, Spikes};
use serde_json::{Value, json};

use crate::reference::{counts, flat, matrix, mean_square, regress, states, vector};
use crate::support::{Run, Scratch, assert_close, small_recording};

fn scratch_with(recording: &Recording) -> Scratch {
    let scratch = Scratch::new();
    scratch.write_recording("r.h5", recording);
    scratch
}

#[track_caller]
fn assert_noted_once(run: &Run, what: &str, channel: &str) {
    let notes: Vec<&str> = run
        .stderr
        .lines()
        .filter(|line| line.contains(what))
        .collect();
    assert!(
        notes.len() == 1 && notes[0].contains(channel),
        "no single note of `{what}` on {channel}:\n{}",
        run.stderr
    );
}

/// The joint filter of all data, and what the run said.
fn fit(scratch: &Scratch, flags: &str) -> (Value, Run) {
    let run = scratch.ok(&format!("fit r.h5 --state joint -o model.json {flags}"));
    (scratch.json("model.json")["filters"][0].take(), run)
}

fn crossval(scratch: &Scratch, flags: &str) -> Run {
    let run = scratch.ok(&format!("crossval r.h5 --folds 4 {flags}"));
    run.table().assert_finite(&["cc", "r2", "rmse"]);
    run
}

/// Gives unit 0 these spikes in place of its own.
fn replace_first_unit(recording: &mut Recording, times: &[f64]) {
    let spikes = recording.spikes.as_mut().unwrap();
    let others = spikes
        .times
        .iter()
        .copied()
        .zip(spikes.units.iter().copied())
        .filter(|(_, unit)| *unit != 0);
    (spikes.times, spikes.units) = others.chain(times.iter().map(|&time| (time, 0))).unzip();
}

fn field_residuals(recording: &Recording) -> Array2<f64> {
    regress(
        &states(recording).slice(s![4..;5, ..]).to_owned(),
        &recording.fields.as_ref().unwrap().values,
    )
    .2
}

fn shrunk(covariance: &Array2<f64>, amount: f64) -> Vec<f64> {
    flat(&(covariance * (1.0 - amount) + Array2::from_diag(&covariance.diag()) * amount))
}

/// Ledoit and Wolf (2004), for residuals scaled to unit variance: min(1, b²/d²).
fn ledoit_wolf(residuals: &Array2<f64>) -> f64 {
    let scaled = residuals / &mean_square(residuals).diag().mapv(f64::sqrt);
    let correlation = mean_square(&scaled);
    let distance = |matrix: Array2<f64>| (matrix - &correlation).mapv(|value| value * value).sum();
    let spread: f64 = scaled
        .axis_chunks_iter(Axis(0), 1)
        .map(|row| distance(row.t().dot(&row)))
        .sum();
    (spread / (scaled.nrows() as f64).powi(2) / distance(Array2::eye(scaled.ncols()))).min(1.0)
}

#[test]
fn well_behaved_data_are_left_alone() {
    let recording = small_recording(20, 4, 1);
    let scratch = scratch_with(&recording);
    let (filter, _) = fit(&scratch, "");
    assert_close(
        &flat(&matrix(&filter["fields"]["Z"])),
        &flat(&mean_square(&field_residuals(&recording))),
        1e-12,
    );
    // At the maximum of the likelihood, a unit's errors are orthogonal to the states.
    let states = states(&recording);
    let spikes = &filter["spikes"];
    let rates =
        (states.dot(&matrix(&spikes["alpha"]).t()) + vector(&spikes["beta"])).mapv(f64::exp) * 0.01;
    assert_close(&flat(&states.t().dot(&(counts(&recording) - rates))), &[0.0; 8], 1e-6);
    scratch.ok("crossval r.h5 --decoder ppf,kf,msf --folds 4 -o scores.csv");
    assert_eq!(scratch.json("scores.csv.json")["notes"], json!([]));
}

#[test]
fn a_silent_unit_and_a_constant_feature_are_left_out() {
    let mut recording = small_recording(20, 4, 2);
    replace_first_unit(&mut recording, &[]);
    recording
        .fields
        .as_mut()
        .unwrap()
        .values
        .slice_mut(s![.., 2..4])
        .fill(0.1);
    let scratch = scratch_with(&recording);
    let run = crossval(&scratch, "");
    assert_noted_once(&run, "without training spikes", "e0");
    assert_noted_once(&run, "constant", "e1.low");
    let without = crossval(&scratch, "--spike-channels 1-3 --field-channels 0,2,3");
    assert_close(&run.table().numbers("cc"), &without.table().numbers("cc"), 1e-9);
}

#[test]
fn channels_that_live_in_one_fold_are_left_out_of_that_fold_alone() {
    let mut recording = small_recording(20, 4, 3);
    replace_first_unit(
        &mut recording,
        &(0..80)
            .map(|spike| 0.505 + 0.05 * f64::from(spike))
            .collect::<Vec<_>>(),
    );
    recording
        .fields
        .as_mut()
        .unwrap()
        .values
        .slice_mut(s![100.., ..2])
        .fill(3.3);
    let scratch = scratch_with(&recording);
    let [all, without] = ["", "--spike-channels 1-3 --field-channels 1-3"].map(|flags| {
        crossval(&scratch, &format!("--decoder msf --targets x --per-fold {flags}"))
            .table()
            .numbers("cc")
    });
    assert_close(&all[..1], &without[..1], 1e-9);
    assert!(
        (1..4).all(|fold| (all[fold] - without[fold]).abs() > 1e-6),
        "{all:?} {without:?}"
    );
}

/// A unit that fires only where the target is greatest has a likelihood that rises with its slope
/// for ever.
#[test]
fn a_unit_without_a_maximum_gets_a_ridge_of_its_own() {
    let mut recording = small_recording(20, 4, 4);
    let (before, _) = fit(&scratch_with(&recording), "--targets x");
    let x = states(&recording).column(0).to_vec();
    let peak = (0..x.len()).max_by(|&a, &b| x[a].total_cmp(&x[b])).unwrap();
    replace_first_unit(&mut recording, &[(peak as f64 + 0.5) * 0.01; 2]);
    let scratch = scratch_with(&recording);
    let (filter, run) = fit(&scratch, "--targets x");
    assert_noted_once(&run, "ridge", "e0");
    let alpha = vector(&filter["spikes"]["alpha"]).to_vec();
    assert!(alpha[0] > 0.0 && alpha[0] < 10.0, "{alpha:?}");
    assert_close(&alpha[1..], &vector(&before["spikes"]["alpha"]).to_vec()[1..], 1e-12);
    assert_noted_once(&crossval(&scratch, ""), "ridge", "e0");
    assert_noted_once(&crossval(&scratch, "--state joint"), "ridge", "e0");
}

#[test]
fn a_duplicated_feature_shrinks_z_by_the_ledoit_wolf_amount() {
    let mut recording = small_recording(20, 4, 5);
    let fields = &mut recording.fields.as_mut().unwrap().values;
    let copy = &fields.column(0) * 2.0 + 1.0;
    fields.column_mut(5).assign(&copy);
    let scratch = scratch_with(&recording);
    let residuals = field_residuals(&recording);
    for (flags, amount) in [("", ledoit_wolf(&residuals)), ("--shrinkage 0.3", 0.3)] {
        let (filter, _) = fit(&scratch, flags);
        assert_close(
            &flat(&matrix(&filter["fields"]["Z"])),
            &shrunk(&mean_square(&residuals), amount),
            1e-9,
        );
    }
    assert_noted_once(&crossval(&scratch, ""), "shrunk", "e2.high");
    scratch.fails("fit r.h5 --shrinkage 0 -o singular.json", 1, &["singular", "--shrinkage"]);
}

#[test]
fn fewer_than_two_samples_a_feature_shrink_z() {
    for electrodes in [16, 40] {
        let recording = small_recording(3, electrodes, 6);
        let scratch = scratch_with(&recording);
        let residuals = field_residuals(&recording);
        let (filter, run) = fit(&scratch, "--decoder kf");
        assert_noted_once(&run, "fewer than two training samples", "e0.low");
        let expected = shrunk(&mean_square(&residuals), ledoit_wolf(&residuals));
        assert_close(&flat(&matrix(&filter["fields"]["Z"])), &expected, 1e-9);
        crossval(&scratch, "--guard 0");
    }
}

/// Decoding with missing features is checked against a dense Gaussian in `filter.rs`.
#[test]
fn a_feature_with_missing_values_is_fitted_on_the_samples_that_it_has() {
    let mut recording = small_recording(20, 4, 7);
    let (before, _) = fit(&scratch_with(&recording), "");
    let x = states(&recording);
    let fields = &mut recording.fields.as_mut().unwrap().values;
    fields.slice_mut(s![..60, 0]).fill(f64::NAN);
    fields.slice_mut(s![60..80, 0]).fill(f64::NEG_INFINITY);
    let (slope, _, residuals) =
        regress(&x.slice(s![404..;5, ..]).to_owned(), &fields.slice(s![80.., ..1]).to_owned());
    let scratch = scratch_with(&recording);
    let (filter, _) = fit(&scratch, "");
    let loading = flat(&matrix(&filter["fields"]["C"]));
    assert_close(&loading[..2], &flat(&slope), 1e-9);
    assert_close(&loading[2..], &flat(&matrix(&before["fields"]["C"]))[2..], 1e-9);
    assert_close(&[matrix(&filter["fields"]["Z"])[[0, 0]]], &flat(&mean_square(&residuals)), 1e-9);
    assert_noted_once(&crossval(&scratch, ""), "the others of the sample were used", "e0.low");
}

#[test]
fn a_burst_is_iterated_to_the_posterior_mode() {
    let spikes = Spikes {
        times: vec![0.005; 200],
        units: vec![0; 200],
        channels: Channels::named(["burst"]),
    };
    let scratch = scratch_with(&Recording {
        start: Some(0.0),
        stop: Some(1.0),
        spikes: Some(spikes),
        ..Recording::default()
    });
    let model = json!({"format": "msdecode-model", "format_version": 1, "decoder": "ppf",
        "step": 0.01, "filters": [{
        "states": ["x"], "dynamics": {"A": [[1]], "offset": [0], "W": [[0.5]]},
        "initial": {"mean": [0], "covariance": [[1.5]]},
        "spikes": {"names": ["burst"], "beta": [2], "alpha": [[1.5]]}}]});
    scratch.write("model.json", model.to_string());
    let run = scratch.ok("decode r.h5 --model model.json --sd");
    assert_noted_once(&run, "posterior mode", "burst");
    let table = run.table();
    table.assert_finite(&["x", "x_sd"]);

    // Bisection on the slope of the log posterior, whose prior has variance 2.
    let expected_count = |x: f64| 0.01 * (2.0 + 1.5 * x).exp();
    let mut mode = 0.0;
    let mut above = 20.0;
    for _ in 0..60 {
        let x = (mode + above) / 2.0;
        if 1.5 * (200.0 - expected_count(x)) > x / 2.0 {
            mode = x;
        } else {
            above = x;
        }
    }
    let sd = (0.5 + 1.5 * 1.5 * expected_count(mode)).powf(-0.5);
    assert_close(&[table.numbers("x")[0], table.numbers("x_sd")[0]], &[mode, sd], 1e-7);
}

#[test]
fn a_fold_in_which_the_target_rests_has_no_cc() {
    let mut recording = small_recording(20, 4, 8);
    recording
        .behavior
        .as_mut()
        .unwrap()
        .values
        .slice_mut(s![501..1001, 0])
        .fill(0.3);
    let scratch = scratch_with(&recording);
    let folds = scratch.table("crossval r.h5 --folds 4 --decoder msf --targets x --per-fold");
    assert_eq!(folds.text("cc")[1], "");
    folds.assert_finite(&["rmse"]);
    let cc = folds.numbers("cc");
    let run = crossval(&scratch, "--decoder msf --targets x");
    assert_close(&run.table().numbers("cc"), &[(cc[0] + cc[2] + cc[3]) / 3.0], 1e-8);
    assert_noted_once(&run, "constant", ": x");
}

/// The offset carries the prediction to where the steep unit's expected count is about 1e100.
#[test]
fn the_mode_is_found_from_a_prediction_with_an_absurd_rate() {
    let spikes = Spikes {
        times: vec![0.005; 50],
        units: vec![1; 50],
        channels: Channels::named(["steep", "mild"]),
    };
    let scratch = scratch_with(&Recording {
        start: Some(0.0),
        stop: Some(1.0),
        spikes: Some(spikes),
        ..Recording::default()
    });
    let model = json!({"format": "msdecode-model", "format_version": 1, "decoder": "ppf",
        "step": 0.01, "filters": [{
        "states": ["x", "y"],
        "dynamics": {"A": [[0, 0], [0, 0]], "offset": [1, 0.5], "W": [[1, 0], [0, 1]]},
        "initial": {"mean": [0, 0], "covariance": [[1, 0], [0, 1]]},
        "spikes": {"names": ["steep", "mild"], "beta": [2, 2], "alpha": [[203, 71], [0.3, -1]]}}]});
    scratch.write("model.json", model.to_string());
    let table = scratch.table("decode r.h5 --model model.json");
    let state = array![table.numbers("x")[0], table.numbers("y")[0]];
    let alpha = array![[203.0, 71.0], [0.3, -1.0]];
    let errors = array![0.0, 50.0] - (alpha.dot(&state) + 2.0).mapv(f64::exp) * 0.01;
    assert_close(&alpha.t().dot(&errors).to_vec(), &(state - array![1.0, 0.5]).to_vec(), 1e-6);
}
