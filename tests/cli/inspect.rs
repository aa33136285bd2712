//! `inspect`: what it reports of a recording, and what it warns of.

use ndarray::Array2;
use recording::{Channels, Clock, Recording, Stream, Trials};
use serde_json::{Value, json};

use crate::support::{Scratch, assert_close, json_numbers, small_recording};

/// The text and the JSON of one recording.
fn inspect(recording: &Recording) -> (String, Value) {
    let scratch = Scratch::new();
    scratch.write_recording("rec.h5", recording);
    (
        scratch.ok("inspect rec.h5").stdout,
        serde_json::from_str(&scratch.ok("inspect rec.h5 --json").stdout).unwrap(),
    )
}

#[track_caller]
fn assert_warns(recording: &Recording, expected: &[&str]) {
    let (text, json) = inspect(recording);
    let warnings: Vec<&str> = text
        .lines()
        .filter_map(|line| line.strip_prefix("warning: "))
        .collect();
    assert_eq!(json["warnings"], json!(warnings));
    assert_eq!(warnings.len(), expected.len(), "{text}");
    for words in expected {
        assert!(
            warnings.iter().any(|warning| warning.contains(words)),
            "`{words}` is not in:\n{text}"
        );
    }
}

#[test]
fn it_lists_each_stream_with_its_size_clock_and_names() {
    let trials = Trials {
        start: vec![1.0, 4.0],
        stop: vec![3.0, 6.0],
        ..Trials::default()
    };
    let recording = Recording { trials: Some(trials), ..small_recording(10, 3, 1) };
    let (text, json) = inspect(&recording);
    for words in [
        "0 to 10 s",
        "3 units",
        "6 channels on 3 electrodes, 200 samples at 20 Hz",
        "low, high",
        "x, y",
    ] {
        assert!(text.contains(words), "`{words}` is not in:\n{text}");
    }
    let streams = &json["streams"];
    assert_eq!(streams["spikes"]["spikes"], recording.spikes.unwrap().times.len());
    assert_eq!(streams["spikes"]["names"], json!(["e0", "e1", "e2"]));
    assert_eq!(streams["fields"]["electrodes"], json!([0, 0, 1, 1, 2, 2]));
    let fields =
        json!(["channels", "samples", "rate", "start", "stop"].map(|key| &streams["fields"][key]));
    assert_close(&json_numbers(&fields), &[6.0, 200.0, 20.0, 0.05, 10.0], 1e-12);
    assert_eq!((&json["trials"]["count"], &json["warnings"]), (&json!(2), &json!([])));
}

#[test]
fn it_names_silent_constant_and_incomplete_channels() {
    let mut recording = small_recording(10, 3, 1);
    recording
        .spikes
        .as_mut()
        .unwrap()
        .units
        .iter_mut()
        .for_each(|unit| *unit = (*unit).min(1));
    recording
        .fields
        .as_mut()
        .unwrap()
        .values
        .column_mut(3)
        .fill(2.0);
    recording.behavior.as_mut().unwrap().values[[40, 1]] = f64::NAN;
    assert_warns(
        &recording,
        &["without spikes: e2", "never change: e1.high", "missing values: y"],
    );
}

#[test]
fn it_shows_pauses_and_spikes_outside_the_span() {
    let mut recording = small_recording(10, 2, 1);
    recording.spikes.as_mut().unwrap().times[..2].copy_from_slice(&[-1.0, 12.0]);
    let times: Vec<f64> = (0..=3)
        .chain(50..=100)
        .map(|row| f64::from(row) / 10.0)
        .collect();
    let values = Array2::from_shape_fn((times.len(), 1), |(row, _)| times[row]);
    recording.behavior = Some(Stream {
        values,
        clock: Clock::Times(times),
        channels: Channels::named(["x"]),
    });
    assert_warns(&recording, &["gaps in behavior: 0.3 to 5 s", "2 spikes lie outside"]);
}

#[test]
fn it_describes_a_recording_that_cannot_be_analysed() {
    let mut recording = small_recording(10, 2, 1);
    recording.behavior.as_mut().unwrap().clock = Clock::Regular { rate: 100.0, start: 1499.0 };
    assert_warns(&recording, &["do not overlap"]);
    let mut recording = small_recording(10, 2, 1);
    recording
        .spikes
        .as_mut()
        .unwrap()
        .times
        .iter_mut()
        .for_each(|time| *time *= 1000.0);
    assert_warns(&recording, &["milliseconds"]);
}

#[test]
fn it_fails_on_a_file_that_it_cannot_read() {
    let scratch = Scratch::new();
    scratch.write("notes.h5", [0xff; 64]);
    assert_eq!(
        scratch
            .fails("inspect notes.h5 --json", 1, &["notes.h5", "help:"])
            .stdout,
        ""
    );
    scratch.fails("inspect absent.h5", 1, &["absent.h5", "help:"]);
}
