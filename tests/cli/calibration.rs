//! `--calibrate` and `--dynamics diffusion`: estimates of the right size, and intervals that cover.

use decode::{DecodeOptions, Decoder};
use fit::{DynamicsKind, Fitter, Settings};
use numerics::stats::mean;
use recording::{Feedback, Grid, GridSettings, Steps};

use crate::support::{Scratch, assert_close, project_file, real_data, small_recording};

const BOTH: &str = "--dynamics diffusion --calibrate";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_recording("r.h5", &small_recording(12, 4, 1));
    scratch
}

/// Least squares leaves errors that have no mean and do not correlate with the estimate.
#[test]
fn on_the_training_steps_errors_are_orthogonal_and_their_size_is_the_sd() {
    let scratch = scratch();
    let em = "em --dimension 2 --iterations 2";
    for (decoder, flag) in
        [("msf", ""), ("msf", "--smooth"), ("adaptive-msf", "--frozen"), (em, "")]
    {
        scratch.ok(&format!("fit r.h5 --decoder {decoder} --calibrate -o m.json"));
        assert_eq!(scratch.json("m.json")["format_version"], 2);
        let run = scratch.ok(&format!("decode r.h5 --model m.json --sd --truth {flag}"));
        assert!(!run.stderr.contains("too narrow"), "{}", run.stderr);
        let table = run.table();
        let [estimate, sd, truth] = [1, 3, 5].map(|column| table.numbers(&table.header[column]));
        let errors: Vec<f64> = truth.iter().zip(&estimate).map(|(x, y)| x - y).collect();
        let with =
            |other: &[f64]| mean(&Vec::from_iter(errors.iter().zip(other).map(|(x, y)| x * y)));
        let found = [mean(&errors), with(&estimate), with(&errors).sqrt()];
        assert_close(&found, &[0.0, 0.0, sd[0]], 1e-6);
    }
}

#[test]
fn a_plain_model_keeps_version_1_and_its_sd_gets_a_note() {
    let scratch = scratch();
    scratch.ok("fit r.h5 --dynamics diffusion -o m.json");
    assert_eq!(scratch.json("m.json")["format_version"], 1);
    scratch
        .ok("decode r.h5 --model m.json --sd")
        .assert_says(&["too narrow", BOTH]);
    assert!(
        !scratch
            .ok("decode r.h5 --model m.json")
            .stderr
            .contains("too narrow")
    );
    let run = scratch.ok("fit r.h5 --decoder wiener --calibrate -o w.json");
    run.assert_says(&["--calibrate", "no effect"]);
}

#[test]
fn scores_do_not_depend_on_the_units_of_the_behavior() {
    let scratch = scratch();
    let mut scaled = small_recording(12, 4, 1);
    let values = &mut scaled.behavior.as_mut().unwrap().values;
    values.column_mut(0).mapv_inplace(|x| 1024.0 * x + 64.0);
    scratch.write_recording("s.h5", &scaled);
    let r2 = |name: &str| {
        let line = format!("crossval {name} --decoder msf --folds 2 --state joint {BOTH}");
        scratch.table(&line).numbers("r2")
    };
    assert_close(&r2("s.h5"), &r2("r.h5"), 1e-5);
}

#[test]
fn a_stored_calibrated_model_is_its_filter_on_a_line() {
    let scratch = Scratch::new();
    scratch.copy(project_file("tests/stored/recording-1.h5"));
    scratch.copy(project_file("tests/stored/calibrated-2.json"));
    let mut plain = scratch.json("calibrated-2.json");
    let calibration = plain
        .as_object_mut()
        .unwrap()
        .remove("calibration")
        .unwrap();
    plain["format_version"] = 1.into();
    scratch.write("plain.json", plain.to_string());
    for (kind, flag) in [("filtered", ""), ("smoothed", "--smooth")] {
        let line = &calibration[kind][0];
        let decode = |model: &str| {
            let table = scratch.table(&format!("decode recording-1.h5 --model {model} {flag}"));
            table.numbers(line["state"].as_str().unwrap())
        };
        let [slope, offset] = ["slope", "offset"].map(|key| line[key].as_f64().unwrap());
        let expected = Vec::from_iter(decode("plain.json").iter().map(|x| offset + slope * x));
        assert_close(&decode("calibrated-2.json"), &expected, 1e-7);
    }
}

/// The share of held-out truth within 1.96 sd of the estimate, over five folds and all targets.
fn coverage(name: &str, step: f64) -> f64 {
    let feedback = &Feedback::default();
    let recording = formats::read(&real_data(&format!("data/{name}.h5")), feedback).unwrap();
    let steps = GridSettings { step, ..GridSettings::default() };
    let grid = Grid::new(&recording, &steps, feedback).unwrap();
    let mut settings = Settings::new(Decoder::Msf);
    settings.dynamics = DynamicsKind::Diffusion;
    settings.calibrate = true;
    let fitter = Fitter::new(&grid, &settings).unwrap();
    let count = grid.timeline.steps;
    let mut covered = Vec::new();
    for fold in 0..5 {
        let test = fold * count / 5..(fold + 1) * count / 5;
        let training = Steps::from(0..count).without(&test, grid.timeline.steps_for(0.5));
        let model = fitter.fit(&training, feedback).unwrap();
        let options = DecodeOptions { sd: true, smooth: false };
        let decoded = model
            .decode(&grid, test.clone(), options, feedback)
            .unwrap();
        let sd = decoded.sd.unwrap();
        for ((row, target), estimate) in decoded.mean.indexed_iter() {
            let error = grid.behavior[[test.start + row, target]] - estimate;
            if !error.is_nan() {
                covered.push(f64::from(error.abs() <= 1.96 * sd[[row, target]]));
            }
        }
    }
    mean(&covered)
}

/// The mean over targets of one measure of `msf`.
fn score(name: &str, flags: &str, measure: &str) -> f64 {
    let scratch = Scratch::new();
    scratch.copy(real_data(&format!("data/{name}.h5")));
    let table = scratch.table(&format!("crossval {name}.h5 --decoder msf {BOTH} {flags}"));
    mean(&table.numbers(measure))
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn real_intervals_cover_and_r2_is_positive() {
    let recordings = [
        ("rat-open-field", 0.1),
        ("rat-track", 0.1),
        ("monkey-reach", 0.05),
        ("human-grip", 0.1),
    ];
    for (name, step) in recordings {
        let covered = coverage(name, step);
        println!("{name}: coverage {covered:.3}");
        assert!((0.88..=0.98).contains(&covered), "{name}: {covered}");
        let r2 = score(name, &format!("--step {step} --folds 5"), "r2");
        assert!(r2 > 0.0, "{name}: {r2}");
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn real_scores_hardly_depend_on_the_step() {
    for name in ["rat-open-field", "human-grip"] {
        let cc = |step: &str| score(name, &format!("--folds 5 --step {step}"), "cc");
        assert_close(&[cc("10ms") - cc("100ms")], &[0.0], 0.05);
    }
}
