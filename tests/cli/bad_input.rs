//! Bad input gets one message that names the file, the cause and what to try, and leaves nothing
//! behind.

use recording::{Clock, Recording};
use serde_json::{Value, json};

use crate::support::{Scratch, small_recording};

#[track_caller]
fn assert_refused(scratch: &Scratch, line: &str, file: &str, words: &[&str]) {
    let before = scratch.files();
    let run = scratch.fails(line, 1, words);
    let errors: Vec<&str> = run
        .stderr
        .lines()
        .filter(|line| line.starts_with("error:"))
        .collect();
    assert!(errors.len() == 1 && errors[0].contains(file), "`{line}` said:\n{}", run.stderr);
    run.assert_says(&["help:"]);
    assert!(!run.stderr.contains("HDF5-DIAG"), "{}", run.stderr);
    assert_eq!(run.stdout, "");
    assert_eq!(scratch.files(), before, "`{line}` left files behind");
}

/// Every command that reads a recording refuses `bad.h5`.
#[track_caller]
fn assert_recording_refused(scratch: &Scratch, words: &[&str]) {
    scratch.write("model.json", model().to_string());
    for line in [
        "fit bad.h5 -o out.json",
        "decode bad.h5 --model model.json -o out.csv",
        "crossval bad.h5 -o out.csv",
        "sweep addition bad.h5 -o out.csv",
    ] {
        assert_refused(scratch, line, "bad.h5", words);
    }
}

fn spoiled(spoil: impl FnOnce(&mut Recording)) -> Scratch {
    let scratch = Scratch::new();
    let mut recording = small_recording(10, 2, 1);
    spoil(&mut recording);
    scratch.write_recording("bad.h5", &recording);
    scratch
}

/// Spoils the file itself, in ways that our writer would not.
fn spoiled_file(spoil: impl FnOnce(&hdf5::File)) -> Scratch {
    let scratch = spoiled(|_| {});
    spoil(&hdf5::File::open_rw(scratch.path("bad.h5")).unwrap());
    scratch
}

fn model() -> Value {
    json!({"format": "msdecode-model", "format_version": 1, "decoder": "msf", "step": 0.01,
        "filters": [{"states": ["x"], "dynamics": {"A": [[1]], "offset": [0], "W": [[0.04]]},
            "initial": {"mean": [0], "covariance": [[1]]},
            "spikes": {"names": ["e0"], "beta": [3.2], "alpha": [[0.5]]},
            "fields": {"names": ["e0.low", "e1.low"], "bias": [3, 3], "C": [[0.4], [0.1]],
            "Z": [[1, 0], [0, 1]]}}]})
}

#[track_caller]
fn assert_model_refused(text: &str, words: &[&str]) {
    let scratch = Scratch::new();
    scratch.write_recording("rec.h5", &small_recording(2, 2, 1));
    scratch.write("bad.json", text);
    assert_refused(&scratch, "decode rec.h5 --model bad.json -o out.csv", "bad.json", words);
}

fn model_with(pointer: &str, value: Value) -> String {
    let mut model = model();
    *model.pointer_mut(pointer).unwrap() = value;
    model.to_string()
}

#[test]
fn a_file_that_is_absent_empty_or_not_hdf5() {
    let scratch = Scratch::new();
    assert_recording_refused(&scratch, &[]);
    scratch.write("bad.h5", "");
    assert_recording_refused(&scratch, &["empty"]);
    scratch.write("bad.h5", "These are my notes on day 3.\n");
    assert_recording_refused(&scratch, &["HDF5"]);
}

#[test]
fn a_file_that_is_cut_short() {
    let scratch = spoiled(|_| {});
    let bytes = std::fs::read(scratch.path("bad.h5")).unwrap();
    for length in [bytes.len() - 1, bytes.len() / 2, 200] {
        scratch.write("bad.h5", &bytes[..length]);
        assert_recording_refused(&scratch, &["cut short"]);
    }
}

#[test]
fn lengths_that_do_not_match() {
    for (dataset, other) in [("spikes/times", "spikes/units"), ("fields/electrodes", "4 channels")]
    {
        let scratch = spoiled_file(|file| {
            file.unlink(dataset).unwrap();
            file.new_dataset_builder()
                .with_data(&[1, 2, 3])
                .create(dataset)
                .unwrap();
        });
        assert_recording_refused(&scratch, &[&format!("{dataset} has 3"), other]);
    }
}

#[test]
fn streams_that_do_not_overlap() {
    let scratch = spoiled(|r| {
        r.behavior.as_mut().unwrap().clock = Clock::Regular { rate: 100.0, start: 1499.0 }
    });
    assert_recording_refused(&scratch, &["do not overlap", "behavior covers 1499 to 1509 s"]);
}

#[test]
fn spike_times_in_milliseconds() {
    let scratch = spoiled(|r| {
        r.spikes
            .as_mut()
            .unwrap()
            .times
            .iter_mut()
            .for_each(|time| *time *= 1000.0)
    });
    assert_recording_refused(&scratch, &["milliseconds", "divide them by 1000"]);
}

#[test]
fn a_recording_of_a_newer_format() {
    let scratch = spoiled_file(|file| {
        file.attr("format_version")
            .unwrap()
            .write_scalar(&3)
            .unwrap()
    });
    assert_recording_refused(&scratch, &["version 3", "newer"]);
}

#[test]
fn one_wild_timestamp_is_refused_for_its_size() {
    let scratch = spoiled(|recording| {
        (recording.stop, recording.fields) = (None, None);
        recording.spikes.as_mut().unwrap().times[0] = 1.7e9;
        let behavior = recording.behavior.as_mut().unwrap();
        let times = (0..behavior.rows() - 1).map(|row| behavior.clock.time(row));
        behavior.clock = Clock::Times(times.chain([1.7e9]).collect());
    });
    assert_recording_refused(&scratch, &["limit", "wild timestamp"]);
    scratch
        .table("crossval bad.h5 --to 9 --folds 2")
        .assert_finite(&["cc"]);
}

#[test]
fn a_dataset_past_the_limit_is_refused_unread() {
    let scratch = spoiled_file(|file| {
        file.unlink("behavior/values").unwrap();
        file.new_dataset::<f64>()
            .chunk((1024, 2))
            .shape((1 << 40, 2))
            .create("behavior/values")
            .unwrap();
    });
    assert_recording_refused(&scratch, &["behavior/values", "limit"]);
}

#[test]
fn a_model_whose_channels_the_recording_lacks() {
    assert_model_refused(
        &model_with("/filters/0/spikes/names/0", json!("e77")),
        &["rec.h5", "lacks: e77", "e0, e1"],
    );
    assert_model_refused(
        &model_with("/filters/0/fields/names/1", json!("e1.beta")),
        &["rec.h5", "lacks: e1.beta"],
    );
}

#[test]
fn a_covariance_that_is_not_positive_definite() {
    for (key, matrix) in [
        ("fields.Z", json!([[1, 2], [2, 1]])),
        ("fields.Z", json!([[1, 1], [1, 1]])),
        ("dynamics.W", json!([[-0.1]])),
        ("initial.covariance", json!([[-1]])),
    ] {
        let pointer = format!("/filters/0/{}", key.replace('.', "/"));
        assert_model_refused(&model_with(&pointer, matrix), &[key, "not positive definite"]);
    }
}

#[test]
fn a_model_that_is_newer_cut_short_or_misshapen() {
    assert_model_refused(&model_with("/format_version", json!(3)), &["version 3", "newer"]);
    assert_model_refused(&model().to_string()[..150], &["cut short"]);
    assert_model_refused("time,x\n0.01,3\n", &["JSON"]);
    assert_model_refused(
        &model_with("/filters/0/spikes/beta", json!([1, 2])),
        &["spikes.beta", "size 2"],
    );
    assert_model_refused(&model_with("/filters/0/dynamics/A", json!("one")), &["dynamics.A"]);
}

#[test]
fn a_recording_and_a_model_that_are_swapped() {
    let scratch = spoiled(|_| {});
    scratch.write("model.json", model().to_string());
    assert_refused(&scratch, "decode model.json --model bad.h5", "bad.h5", &["HDF5", "swapped"]);
}

#[test]
fn a_format_version_with_a_point_is_the_same_version() {
    let scratch = Scratch::new();
    scratch.write_recording("rec.h5", &small_recording(2, 2, 1));
    scratch.write("whole.json", model().to_string());
    scratch.write("point.json", model_with("/format_version", json!(1.0)));
    assert_eq!(
        scratch.table("decode rec.h5 --model point.json"),
        scratch.table("decode rec.h5 --model whole.json")
    );
    assert_model_refused(&model_with("/format_version", json!(3.0)), &["version 3", "newer"]);
}

#[test]
fn a_failed_run_keeps_the_earlier_output() {
    let scratch = spoiled(|recording| recording.behavior = None);
    scratch.write("out.csv", "yesterday's table\n");
    assert_refused(&scratch, "crossval bad.h5 -o out.csv", "bad.h5", &["behavior"]);
    assert_eq!(scratch.read("out.csv"), "yesterday's table\n");
}
