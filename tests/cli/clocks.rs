//! Times as users' files have them: on edges, out of order, on odd and on huge clocks, and with
//! pauses.

use ndarray::Array2;
use recording::{Channels, Clock, Recording, Spikes, Stream};
use serde_json::{Value, json};

use crate::support::{Scratch, Table, assert_close, json_numbers, small_recording};

const EPOCH: f64 = 1.7e9;

/// Decodes with a model of 0.1 s steps that has no memory, and a prior of mean 0 and variance 1 in
/// every step.
fn decode_without_memory(recording: &Recording, scale: &str, tuning: Value) -> Table {
    let scratch = Scratch::new();
    let model = json!({"format": "msdecode-model", "format_version": 1, "decoder": "msf",
        "step": 0.1,
        "filters": [{"states": ["x"], "dynamics": {"A": [[0]], "offset": [0], "W": [[1]]},
            "initial": {"mean": [0], "covariance": [[1]]}, scale: tuning}]});
    scratch.write("model.json", model.to_string());
    scratch.write_recording("rec.h5", recording);
    scratch.table("decode rec.h5 --model model.json")
}

/// The spikes counted in each step of half a second: with a rate of almost 0, the estimate is the
/// count.
fn counts_from(start: f64, times: &[f64]) -> Vec<f64> {
    let spikes = Spikes {
        times: times.to_vec(),
        units: vec![0; times.len()],
        channels: Channels::named(["unit"]),
    };
    let recording = Recording {
        start: Some(start),
        stop: Some(start + 0.5),
        spikes: Some(spikes),
        ..Recording::default()
    };
    let table = decode_without_memory(
        &recording,
        "spikes",
        json!({"names": ["unit"], "beta": [-30], "alpha": [[1]]}),
    );
    assert_close(&table.numbers("time"), &[0.1, 0.2, 0.3, 0.4, 0.5].map(|end| start + end), 1e-6);
    table.numbers("x")
}

fn one_column(name: &str, clock: Clock, values: Vec<f64>) -> Option<Stream> {
    let values = Array2::from_shape_vec((values.len(), 1), values).unwrap();
    Some(Stream { values, clock, channels: Channels::named([name]) })
}

/// Fits 10 s of a target that equals the time, so that the model tells which steps had which
/// behavior.
fn assert_ramp_is_known_at(clock: Clock, rows: usize, steps: impl Iterator<Item = u32>) {
    let scratch = Scratch::new();
    let times = (0..rows).map(|row| clock.time(row)).collect();
    scratch.write_recording(
        "rec.h5",
        &Recording {
            behavior: one_column("x", clock, times),
            ..small_recording(10, 2, 1)
        },
    );
    scratch.ok("fit rec.h5 -o model.json");
    let ends: Vec<f64> = steps.map(|step| f64::from(step) * 0.01).collect();
    let mean = ends.iter().sum::<f64>() / ends.len() as f64;
    let variance = ends.iter().map(|end| (end - mean).powi(2)).sum::<f64>() / ends.len() as f64;
    let filter = &scratch.json("model.json")["filters"][0];
    assert_close(&json_numbers(&filter["initial"]["mean"]), &[mean], 1e-9);
    assert_close(&json_numbers(&filter["initial"]["covariance"]), &[variance], 1e-9);
    assert_close(&json_numbers(&filter["dynamics"]["W"]), &[1e-4], 1e-12);
}

#[test]
fn a_spike_on_an_edge_belongs_to_the_step_that_ends_there() {
    assert_close(&counts_from(0.0, &[0.3, 0.1 + 0.2, 0.5]), &[0.0, 0.0, 2.0, 0.0, 1.0], 1e-9);
    assert_close(
        &counts_from(0.0, &[0.0, 0.300_000_9, 0.300_002]),
        &[0.0, 0.0, 1.0, 1.0, 0.0],
        1e-9,
    );
}

#[test]
fn spikes_may_be_unsorted_negative_and_past_the_end() {
    let times = [0.45, -0.05, 0.51, 0.15, 7.0, -3.0, 0.05, 0.12];
    assert_close(&counts_from(0.0, &times), &[1.0, 2.0, 0.0, 0.0, 1.0], 1e-9);
    assert_close(&counts_from(-0.2, &times), &[0.0, 1.0, 1.0, 2.0, 0.0], 1e-9);
}

#[test]
fn edges_hold_on_a_clock_that_starts_at_the_unix_epoch() {
    let times = [0.1, 0.3, 0.300_005, 0.5].map(|time| EPOCH + time);
    assert_close(&counts_from(EPOCH, &times), &[1.0, 0.0, 1.0, 1.0, 1.0], 1e-9);
}

#[test]
fn scores_do_not_depend_on_where_the_clock_starts() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 3, 2);
    scratch.write_recording("zero.h5", &recording);
    (recording.start, recording.stop) = (Some(EPOCH), Some(EPOCH + 20.0));
    recording
        .spikes
        .as_mut()
        .unwrap()
        .times
        .iter_mut()
        .for_each(|time| *time += EPOCH);
    for stream in [&mut recording.fields, &mut recording.behavior]
        .into_iter()
        .flatten()
    {
        stream.clock = Clock::Times(
            (0..stream.rows())
                .map(|row| EPOCH + stream.clock.time(row))
                .collect(),
        );
    }
    scratch.write_recording("epoch.h5", &recording);
    let [zero, epoch] =
        ["zero", "epoch"].map(|name| scratch.table(&format!("crossval {name}.h5 --folds 4")));
    assert_close(&epoch.numbers("cc"), &zero.numbers("cc"), 1e-9);
    assert_close(&epoch.numbers("rmse"), &zero.numbers("rmse"), 1e-9);
}

#[test]
fn behavior_at_30_hz_from_13_ms_is_interpolated_to_the_ends_of_steps() {
    // The rows run from 0.013 to 9.9797 s, so steps 1 and 998 to 1000 have no behavior.
    assert_ramp_is_known_at(Clock::Regular { rate: 30.0, start: 0.013 }, 300, 2..=997);
}

#[test]
fn behavior_is_not_interpolated_across_a_pause() {
    let steps = || (1..=200).chain(500..=1000);
    let times: Vec<f64> = steps().map(|step| f64::from(step) * 0.01).collect();
    assert_ramp_is_known_at(Clock::Times(times), steps().count(), steps());
}

#[test]
fn behavior_is_interpolated_across_a_few_dropped_frames() {
    let times: Vec<f64> = (1..=200)
        .chain(205..=1000)
        .map(|step| f64::from(step) * 0.01)
        .collect();
    assert_ramp_is_known_at(Clock::Times(times.clone()), times.len(), 1..=1000);
}

#[test]
fn a_field_sample_is_used_once_and_not_held_through_a_pause() {
    let fields = one_column(
        "power",
        Clock::Times(vec![0.1, 0.15 + 1e-3, 0.9, 1.0]),
        vec![2.0, 4.0, 6.0, 8.0],
    );
    let recording = Recording {
        start: Some(0.0),
        stop: Some(1.05),
        fields,
        ..Recording::default()
    };
    // With C = Z = 1 the estimate is half of the sample.
    let table = decode_without_memory(
        &recording,
        "fields",
        json!({"names": ["power"], "bias": [0], "C": [[1]], "Z": [[1]]}),
    );
    assert_close(&table.numbers("x"), &[1.0, 2.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 3.0, 4.0], 1e-9);
}

#[test]
fn a_file_that_another_process_has_open_or_locked_is_read() {
    let scratch = Scratch::new();
    scratch.write_recording("rec.h5", &small_recording(10, 2, 3));
    let line = "crossval rec.h5 --folds 2";
    let expected = scratch.table(line);

    let writer = hdf5::File::open_rw(scratch.path("rec.h5")).unwrap();
    assert_eq!(scratch.table(line), expected);
    drop(writer);

    scratch.write("rec.copy", std::fs::read(scratch.path("rec.h5")).unwrap());
    std::fs::rename(scratch.path("rec.copy"), scratch.path("rec.h5")).unwrap();
    let holder = std::fs::File::open(scratch.path("rec.h5")).unwrap();
    holder.lock().unwrap();
    assert_eq!(scratch.table(line), expected);
}
