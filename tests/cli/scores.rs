//! Scores that mean what they say: under drift, with folds at rest, and from written predictions.

use ndarray::s;
use recording::Recording;

use crate::reference::scores;
use crate::support::{Scratch, Table, assert_close, small_recording};

/// Behavior and fields that each follow slow waves of their own.
fn drifting() -> Recording {
    let mut recording = small_recording(60, 4, 3);
    let behavior = &mut recording.behavior.as_mut().unwrap().values;
    for ((row, target), value) in behavior.indexed_iter_mut() {
        *value += 4.0 * (row as f64 / 700.0 + target as f64).sin();
    }
    let fields = &mut recording.fields.as_mut().unwrap().values;
    for ((row, feature), value) in fields.indexed_iter_mut() {
        *value += 4.0 * (row as f64 / (100.0 + 17.0 * feature as f64)).cos();
    }
    recording
}

#[test]
fn drift_is_noted_and_sets_one_guard_for_all_decoders() {
    let scratch = Scratch::new();
    scratch.write_recording("slow.h5", &drifting());
    scratch.write_recording("fast.h5", &small_recording(60, 4, 3));
    let line = "crossval slow.h5 --decoder kf --folds 5";
    scratch.ok(line).assert_says(&["--guard auto"]);
    let fast = scratch.ok("crossval fast.h5 --folds 5").stderr;
    assert!(!fast.contains("--guard") && !fast.contains("--pooled"), "{fast}");
    let guard = |flags: &str| {
        scratch.ok(&format!("crossval slow.h5 --folds 5 --guard auto -o a.csv {flags}"));
        scratch.json("a.csv.json")["resolved"][1]["settings"]["guard"]
            .as_f64()
            .unwrap()
    };
    let seconds = guard("--decoder ppf --spike-channels 0 --step 50ms");
    assert!((5.0..=12.0).contains(&seconds), "{seconds}");
    assert_eq!(guard("--decoder kf"), seconds);
    let by_hand = scratch.ok(&format!("{line} --guard {seconds}"));
    assert_eq!(scratch.read("a.csv"), by_hand.stdout);
}

#[test]
fn pooled_scores_are_those_of_the_predictions_and_survive_a_fold_at_rest() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 4, 1);
    let behavior = &mut recording.behavior.as_mut().unwrap().values;
    behavior
        .slice_mut(s![500..1002, 0])
        .mapv_inplace(|x| x / 1000.0);
    scratch.write_recording("r.h5", &recording);
    let line = "crossval r.h5 --decoder msf --folds 4";
    scratch.ok(line).assert_says(&["--pooled", "x (folds 1)"]);
    let pooled = scratch.table(&format!("{line} --pooled --predictions p.csv"));
    let steps = Table::read(scratch.path("p.csv")).filter("target", "x");
    let expected = scores(&steps.numbers("truth"), &steps.numbers("estimate"));
    assert_close(&["cc", "r2", "rmse"].map(|name| pooled.numbers(name)[0]), &expected, 1e-9);

    let sweep = scratch.table("sweep addition r.h5 --folds 4 --repeats 1 --pooled");
    let last = |name| sweep.text(name).last().unwrap().replace(' ', ",");
    let same = scratch.table(&format!(
        "{line} --pooled --spike-channels {} --field-channels {}",
        last("spike_channels"),
        last("field_channels")
    ));
    for name in ["cc", "r2"] {
        let all = sweep.numbers(name);
        assert_close(&all[all.len() - 2..], &same.numbers(name), 1e-6);
    }
}

#[test]
fn predictions_overwrite_neither_an_input_nor_the_scores() {
    let scratch = Scratch::new();
    scratch.write_recording("r.h5", &small_recording(5, 2, 1));
    scratch.fails("crossval r.h5 -o a.csv --predictions ./a.csv", 2, &["different files"]);
    scratch.fails("crossval r.h5 --predictions r.h5", 2, &["input"]);
    assert_eq!(scratch.files(), ["r.h5"]);
}
