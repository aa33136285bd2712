//! `crossval --train` and `decode --truth`: a fixed model against another recording's behavior.

use ndarray::Axis;
use numerics::stats;

use crate::support::{Scratch, assert_close, small_recording};

fn two_days() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(20, 4, 1));
    scratch.write_recording("b.h5", &small_recording(20, 5, 2));
    scratch
}

#[test]
fn scores_are_those_of_fit_then_decode() {
    let scratch = two_days();
    let table = scratch.table("crossval b.h5 --train a.h5 --decoder msf --folds 2 --per-fold");
    assert_eq!(table.text("train"), ["a"; 4]);
    scratch.ok("fit a.h5 -o m.json");
    let decoded = scratch.table("decode b.h5 --model m.json --truth --from 10");
    assert_eq!(decoded.header, ["time", "x", "y", "x_true", "y_true"]);
    let behavior = small_recording(20, 5, 2).behavior.unwrap().values;
    assert_close(&decoded.numbers("y_true"), &behavior.column(1).to_vec()[1001..], 1e-5);
    let expected = ["x", "y"]
        .map(|x| stats::correlation(decoded.numbers(x), decoded.numbers(&format!("{x}_true"))));
    assert_close(&table.filter("fold", "1").numbers("cc"), &expected, 1e-9);
}

#[test]
fn channels_and_targets_are_matched_by_name() {
    let scratch = two_days();
    let mut turned = small_recording(20, 5, 2);
    for stream in [turned.fields.as_mut().unwrap(), turned.behavior.as_mut().unwrap()] {
        let order: Vec<usize> = (0..stream.channels.len()).rev().collect();
        (stream.values, stream.channels) =
            (stream.values.select(Axis(1), &order), stream.channels.subset(&order));
    }
    scratch.write_recording("turned.h5", &turned);
    let table = scratch.table("crossval b.h5 turned.h5 --train a.h5 --folds 2");
    let cc = |name| table.filter("recording", name).numbers("cc");
    assert_close(&cc("turned"), &cc("b"), 1e-12);
    scratch.fails("crossval a.h5 --train b.h5", 1, &["a.h5", "lacks", "e4"]);
    scratch
        .ok("crossval a.h5 --train a.h5 --decoder kf")
        .assert_says(&["not held out"]);
    assert_ne!(scratch.run("crossval b.h5 --train a.h5 -o a.h5").status, Some(0));
}

#[test]
fn truth_needs_behavior() {
    let scratch = two_days();
    scratch.write_recording(
        "bare.h5",
        &recording::Recording { behavior: None, ..small_recording(20, 4, 1) },
    );
    scratch.ok("fit a.h5 -o m.json");
    scratch.fails("decode bare.h5 --model m.json --truth", 1, &["bare.h5", "--truth"]);
}
