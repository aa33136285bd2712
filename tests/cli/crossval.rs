//! Folds, scores and chance levels, and that nothing leaks from the future or from a test fold.

use std::ops::Range;

use ndarray::{Array1, s};
use recording::{Recording, Trials};

use crate::reference::{scores, states};
use crate::support::{Scratch, Table, assert_close, small_recording};

/// The scores of `x` in some steps, from `fit` on a copy without behavior in them and their guard,
/// and `decode` of them.
fn scores_by_hand(
    recording: &Recording,
    test: Range<usize>,
    guard: usize,
    flags: &str,
) -> [f64; 3] {
    let scratch = Scratch::new();
    let mut training = recording.clone();
    let truth = states(recording);
    let hidden = test.start.saturating_sub(guard) + 1..(test.end + guard).min(truth.nrows()) + 1;
    training
        .behavior
        .as_mut()
        .unwrap()
        .values
        .slice_mut(s![hidden, ..])
        .fill(f64::NAN);
    scratch.write_recording("training.h5", &training);
    let start = Some(test.start as f64 / 100.0);
    let stop = Some(test.end as f64 / 100.0);
    scratch.write_recording(
        "test.h5",
        &Recording { start, stop, behavior: None, ..recording.clone() },
    );
    scratch.ok(&format!("fit training.h5 -o model.json {flags}"));
    let decoded = scratch
        .table("decode test.h5 --model model.json")
        .numbers("x");
    let (truth, decoded): (Vec<f64>, Vec<f64>) = truth
        .slice(s![test, 0])
        .iter()
        .copied()
        .zip(decoded)
        .filter(|(truth, _)| !truth.is_nan())
        .unzip();
    scores(&truth, &decoded)
}

fn fold_scores(table: &Table, fold: usize) -> [f64; 3] {
    ["cc", "r2", "rmse"].map(|column| table.filter("target", "x").numbers(column)[fold])
}

#[test]
fn each_fold_is_a_fit_to_the_other_steps_and_a_decoding_of_its_own() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 4, 1);
    recording
        .behavior
        .as_mut()
        .unwrap()
        .values
        .slice_mut(s![800..900, ..])
        .fill(f64::NAN);
    scratch.write_recording("r.h5", &recording);
    for (flag, guard) in [("", 50), ("--guard 0", 0), ("--guard 1.2", 120)] {
        let table =
            scratch.table(&format!("crossval r.h5 --decoder msf --folds 3 --per-fold {flag}"));
        for (fold, test) in [0..666, 666..1333, 1333..2000].into_iter().enumerate() {
            assert_close(
                &fold_scores(&table, fold),
                &scores_by_hand(&recording, test, guard, ""),
                1e-7,
            );
        }
    }
}

#[test]
fn scores_are_means_over_folds() {
    let scratch = Scratch::new();
    scratch.write_recording("r.h5", &small_recording(20, 4, 1));
    let line = "crossval r.h5 --decoder msf --targets y --folds 5";
    let summary = scratch.table(line);
    let folds = scratch.table(&format!("{line} --per-fold"));
    assert_eq!(folds.rows.len(), 5);
    for column in ["cc", "r2", "rmse"] {
        assert_close(
            &summary.numbers(column),
            &[Array1::from(folds.numbers(column)).mean().unwrap()],
            1e-8,
        );
    }
    assert_close(
        &summary.numbers("cc_sem"),
        &[Array1::from(folds.numbers("cc")).std(1.0) / 5_f64.sqrt()],
        1e-8,
    );
}

#[test]
fn split_trials_moves_fold_boundaries_to_trial_starts() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 4, 2);
    scratch.write_recording("none.h5", &recording);
    scratch.fails("crossval none.h5 --split trials", 1, &["none.h5", "trials"]);
    let start = vec![0.0, 3.0, 7.1, 10.0, 12.9, 17.0];
    let stop = vec![2.5, 7.1, 9.5, 12.9, 16.0, 20.0];
    recording.trials = Some(Trials { start, stop, ..Trials::default() });
    scratch.write_recording("r.h5", &recording);
    let table = scratch.table("crossval r.h5 --decoder msf --folds 3 --per-fold --split trials");
    for (fold, test) in [0..710, 710..1290, 1290..2000].into_iter().enumerate() {
        assert_close(&fold_scores(&table, fold), &scores_by_hand(&recording, test, 50, ""), 1e-7);
    }
}

#[test]
fn later_neural_data_change_nothing_decoded_earlier() {
    let scratch = Scratch::new();
    let mut recording = small_recording(10, 4, 3);
    let other = small_recording(10, 4, 4);
    scratch.write_recording("r.h5", &recording);
    let spikes = recording.spikes.as_mut().unwrap();
    let other_spikes = other.spikes.unwrap();
    let kept = spikes.times.partition_point(|&time| time < 6.04);
    let replaced = other_spikes.times.partition_point(|&time| time < 6.04);
    spikes
        .times
        .splice(kept.., other_spikes.times[replaced..].iter().copied());
    spikes
        .units
        .splice(kept.., other_spikes.units[replaced..].iter().copied());
    // Row 120 is the sample at 6.05 s, the end of the first step that may differ.
    recording
        .fields
        .as_mut()
        .unwrap()
        .values
        .slice_mut(s![120.., ..])
        .mapv_inplace(|value| 5.0 - 3.0 * value);
    scratch.write_recording("changed.h5", &recording);

    for flags in [
        "",
        "--state joint --dynamics fitted --update expected",
        "--decoder auto --step 10ms",
    ] {
        scratch.ok(&format!("fit r.h5 -o model.json {flags}"));
        let [before, after] = ["r", "changed"]
            .map(|r| scratch.table(&format!("decode {r}.h5 --model model.json --sd")));
        assert_eq!(before.rows[..604], after.rows[..604]);
        assert_ne!(before.rows[604], after.rows[604]);
    }
}

/// The fit by hand never sees the fold's behavior, so its decoding is the same whatever that
/// behavior is.
#[test]
fn a_test_folds_behavior_changes_nothing_decoded_in_it() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 4, 5);
    let wild = states(&small_recording(5, 1, 6)) * 30.0 + 100.0;
    recording
        .behavior
        .as_mut()
        .unwrap()
        .values
        .slice_mut(s![501..1001, ..])
        .assign(&wild);
    scratch.write_recording("r.h5", &recording);
    for flags in ["--decoder ppf", "--decoder kf", "--decoder msf --state joint --dynamics fitted"]
    {
        let table = scratch.table(&format!("crossval r.h5 --folds 4 --guard 0 --per-fold {flags}"));
        assert_close(
            &fold_scores(&table, 1),
            &scores_by_hand(&recording, 500..1000, 0, flags),
            1e-6,
        );
    }
}

#[test]
fn shuffled_behavior_scores_about_zero() {
    let scratch = Scratch::new();
    let mut recording = small_recording(200, 6, 7);
    scratch.write_recording("true.h5", &recording);
    // Reversing the order of 10 s pieces keeps the behavior smooth, which a leak needs in order to
    // show.
    let behavior = &mut recording.behavior.as_mut().unwrap().values;
    let order: Vec<usize> = [0]
        .into_iter()
        .chain((0..20_000).map(|k| (19 - k / 1000) * 1000 + k % 1000 + 1))
        .collect();
    *behavior = behavior.select(ndarray::Axis(0), &order);
    scratch.write_recording("shuffled.h5", &recording);
    assert!(
        scratch
            .table("crossval true.h5 --folds 5")
            .numbers("cc")
            .iter()
            .all(|&cc| cc > 0.5)
    );
    // 200 s of a state that forgets in 0.5 s give a correlation a standard error of 0.05.
    assert_close(
        &scratch
            .table("crossval shuffled.h5 --folds 5")
            .numbers("cc"),
        &[0.0; 6],
        0.15,
    );
}

#[test]
fn chance_tells_a_tuned_target_from_an_unrelated_one() {
    let scratch = Scratch::new();
    let mut recording = small_recording(60, 6, 8);
    let unrelated = small_recording(60, 1, 9).behavior.unwrap().values;
    recording
        .behavior
        .as_mut()
        .unwrap()
        .values
        .column_mut(1)
        .assign(&unrelated.column(1));
    scratch.write_recording("r.h5", &recording);
    let line = "crossval r.h5 --decoder msf --folds 4";
    let table = scratch.table(&format!("{line} --chance 19"));
    assert_eq!(table.text("cc"), scratch.table(line).text("cc"));
    assert_close(&table.numbers("chance_cc"), &[0.0; 2], 0.1);
    let p = table.numbers("p");
    assert_close(&p, &[1.0 / 20.0, (p[1] * 20.0).round() / 20.0], 1e-9);
    assert!(p[1] > 0.05 && p[1] <= 1.0, "{p:?}");
    assert_ne!(
        table.text("chance_cc"),
        scratch
            .table(&format!("{line} --chance 19 --seed 1"))
            .text("chance_cc")
    );
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    let scratch = Scratch::new();
    scratch.write_recording("r.h5", &small_recording(30, 12, 10));
    for flags in ["", "--state joint --dynamics fitted"] {
        let outputs = [1, 2, 5].map(|threads| {
            scratch.ok(&format!("fit r.h5 -o model.json --threads {threads} {flags}"));
            let decoded = scratch
                .ok(&format!("decode r.h5 --model model.json --sd --smooth --threads {threads}"));
            let scores = scratch
                .ok(&format!("crossval r.h5 --folds 4 --chance 2 --threads {threads} {flags}"));
            [scratch.read("model.json"), decoded.stdout, scores.stdout]
        });
        assert!(
            outputs[0] == outputs[1] && outputs[0] == outputs[2],
            "the outputs differ with `{flags}`"
        );
    }
}
