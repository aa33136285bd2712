//! A session whose times are rounded, bursty or wrong in a few rows gives what its clean twin
//! gives.

use std::f64::consts::TAU;
use std::fmt::Write;

use ndarray::Array2;
use recording::{Clock, Feedback, Recording, Stream};

use crate::support::{Scratch, assert_close, small_recording};

const CROSSVAL: &str = "crossval --decoder wiener --folds 3 --step 50ms";

fn times_of(stream: &Stream) -> Vec<f64> {
    (0..stream.rows())
        .map(|row| stream.clock.time(row))
        .collect()
}

fn assert_scores_as_twin(scratch: &Scratch, sources: &str, words: &[&str]) {
    let run = scratch.ok(&format!("{CROSSVAL} {sources}"));
    run.assert_says(words);
    let twin = scratch.table(&format!("{CROSSVAL} twin.h5"));
    assert_close(&run.table().numbers("r2"), &twin.numbers("r2"), 1e-6);
}

fn read(scratch: &Scratch, name: &str) -> Recording {
    formats::read(&scratch.path(name), &Feedback::default()).unwrap()
}

#[test]
fn behavior_in_bursts_or_with_nan_times_scores_as_its_twin() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 3, 1);
    scratch.write_recording("twin.h5", &recording);
    let truth = times_of(recording.behavior.as_ref().unwrap());
    let bursts = (0..truth.len()).map(|row| (row | 3) as f64 * 0.01 + (row % 4) as f64 * 1e-5);
    let mut lacking = truth.clone();
    lacking[500..503].fill(f64::NAN);
    for (times, word) in [(bursts.collect(), "100 Hz"), (lacking, "500, 501, 502")] {
        recording.behavior.as_mut().unwrap().clock = Clock::Times(times);
        scratch.write_recording("rec.h5", &recording);
        assert_scores_as_twin(&scratch, "rec.h5", &[word]);
    }
}

#[test]
fn counts_with_float32_times_lose_no_step() {
    let scratch = Scratch::new();
    let mut recording = small_recording(80, 2, 2);
    let mut counts = recording.fields.take().unwrap();
    counts.values.mapv_inplace(|value| value.round().max(0.0));
    counts.channels.bands = None;
    let times = times_of(&counts)
        .into_iter()
        .map(|time| f64::from(time as f32));
    recording.spikes = None;
    recording.counts = Some(counts.clone());
    scratch.write_recording("twin.h5", &recording);
    recording.counts = Some(Stream { clock: Clock::Times(times.collect()), ..counts });
    scratch.write_recording("rec.h5", &recording);
    assert_scores_as_twin(&scratch, "rec.h5", &["20 Hz"]);
}

#[test]
fn swapped_rows_are_put_back_and_a_restart_names_its_file_and_a_flag_that_helps() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 3, 3);
    scratch.write_recording("twin.h5", &recording);
    let behavior = recording.behavior.as_mut().unwrap();
    let write = |times: &[f64], rows: &[usize]| {
        let mut text = "time,x,y\n".to_owned();
        for &row in rows {
            let values = behavior.values.row(row);
            writeln!(text, "{},{},{}", times[row], values[0], values[1]).unwrap();
        }
        scratch.write("hand.csv", text);
    };
    let mut rows: Vec<usize> = (0..behavior.rows()).collect();
    let restarting: Vec<f64> = rows.iter().map(|row| (row % 1200) as f64 * 0.01).collect();
    write(&restarting, &rows);
    let line = format!("{CROSSVAL} twin.h5 --behavior hand.csv");
    scratch.fails(&line, 1, &["hand.csv", "row 1200", "--behavior-rate"]);
    rows.swap(700, 701);
    write(&times_of(behavior), &rows);
    assert_scores_as_twin(&scratch, "twin.h5 --behavior hand.csv", &["out of order"]);
    behavior.clock = Clock::Times(restarting);
    scratch.write_recording("rec.h5", &recording);
    assert_scores_as_twin(&scratch, "rec.h5 --behavior-bin 10ms", &[]);
}

#[test]
fn voltage_with_rounded_or_uneven_times_has_the_features_of_its_twin() {
    let rounded: fn(usize) -> f64 = |row| (row as f64 * 0.8).round() / 1e3;
    let uneven: fn(usize) -> f64 = |row| (row / 5) as f64 * 0.04 + (row % 5) as f64 * 0.00995;
    for (rate, time) in [(1250.0, rounded), (125.0, uneven)] {
        let scratch = Scratch::new();
        let mut text = "time,e0\n".to_owned();
        for row in 0..2500 {
            let tone = 50.0 * (TAU * 13.5 * row as f64 / rate).sin();
            writeln!(text, "{},{tone}", time(row)).unwrap();
        }
        scratch.write("lfp.csv", text);
        let features = |name: &str, flags: &str| -> Vec<f64> {
            scratch.ok(&format!("import --lfp lfp.csv {flags} -o {name}.h5"));
            scratch.ok(&format!(
                "preprocess {name}.h5 --bands alpha,beta1 --window 1 --reference none \
                 -o {name}-out.h5"
            ));
            let fields = read(&scratch, &format!("{name}-out.h5")).fields.unwrap();
            fields
                .values
                .into_iter()
                .filter(|value| value.is_finite())
                .collect()
        };
        assert_close(&features("own", ""), &features("twin", &format!("--lfp-rate {rate}")), 1e-6);
    }
}

#[test]
fn spike_times_that_restart_are_noted() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 3, 4);
    recording
        .spikes
        .as_mut()
        .unwrap()
        .times
        .iter_mut()
        .for_each(|time| *time %= 10.0);
    scratch.write_recording("rec.h5", &recording);
    scratch
        .ok(&format!("{CROSSVAL} rec.h5"))
        .assert_says(&["spike times go back"]);
}

#[test]
fn equally_long_counts_and_behavior_at_one_rate_are_paired_row_by_row() {
    let scratch = Scratch::new();
    scratch.write("counts.csv", "a\n1\n0\n2\n");
    scratch.write("hand.csv", "x\n5\n6\n7\n");
    let line =
        "import --counts counts.csv --counts-bin 50ms --behavior hand.csv --behavior-rate 20";
    scratch.ok(&format!("{line} -o paired.h5"));
    let paired = read(&scratch, "paired.h5").behavior.unwrap();
    assert_close(&times_of(&paired), &[0.05, 0.1, 0.15], 1e-12);
    assert_eq!(paired.values, Array2::from_shape_vec((3, 1), vec![5.0, 6.0, 7.0]).unwrap());
    scratch.ok(&format!("{line} --behavior-start 0 -o stated.h5"));
    assert_eq!(read(&scratch, "stated.h5").behavior.unwrap().clock.time(0), 0.0);
}
