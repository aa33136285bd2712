//! Which time a run uses, and what it says when that is clearly less than it was given.

use ndarray::s;
use recording::{
    Feedback, Grid, GridSettings, Observed, Protocol, Recording, Span, Split, Steps, Trials,
};

use crate::support::{Scratch, small_recording};

fn grid_and_notes(recording: &Recording) -> (Grid, String) {
    let feedback = Feedback::default();
    let steps = GridSettings { step: 0.1, ..GridSettings::default() };
    (
        Grid::new(recording, &steps, &feedback).unwrap(),
        feedback.take_notes().join("\n"),
    )
}

#[test]
fn time_in_which_no_unit_was_observed_is_left_out_with_a_note() {
    let mut recording = small_recording(10, 2, 1);
    assert_eq!(grid_and_notes(&recording).1, "");
    recording
        .observed
        .push(Observed::new(0, Span { start: 0.0, stop: 4.0 }));
    assert_eq!(grid_and_notes(&recording).0.invalid, Steps::default());
    recording
        .observed
        .push(Observed::new(1, Span { start: 6.55, stop: 10.0 }));
    let (grid, notes) = grid_and_notes(&recording);
    assert_eq!(grid.invalid, Steps::from(40..66));
    assert!(notes.contains("the span used is 0 to 10 s, and 74% of its steps"), "{notes}");
}

#[test]
fn a_long_gap_in_the_only_activity_is_not_scored() {
    let mut recording = small_recording(10, 2, 1);
    recording
        .fields
        .as_mut()
        .unwrap()
        .values
        .slice_mut(s![40..80, ..])
        .fill(f64::NAN);
    let unscored =
        |grid: Grid| Steps::from(grid.all_steps()).filter(|step| grid.behavior[[step, 0]].is_nan());
    let (grid, notes) = grid_and_notes(&recording);
    assert_eq!(unscored(grid), Steps::default());
    assert!(
        notes.contains("100% of its steps can be trained on and scored: the fields pause for 20%")
    );
    recording.spikes = None;
    assert_eq!(unscored(grid_and_notes(&recording).0), Steps::from(20..40));
    recording.counts = recording.fields.take();
    recording
        .counts
        .as_mut()
        .unwrap()
        .values
        .mapv_inplace(|value| value.abs().round());
    assert_eq!(grid_and_notes(&recording).0.invalid, Steps::from(20..40));
}

#[test]
fn a_short_stream_is_named_as_the_cause() {
    let mut recording = Recording { start: None, stop: None, ..small_recording(10, 2, 1) };
    recording
        .fields
        .as_mut()
        .unwrap()
        .values
        .slice_collapse(s![..60, ..]);
    let notes = grid_and_notes(&recording).1;
    assert!(
        notes.contains("behavior covers 0 to 10 s, but fields only 0.05 to 3 s"),
        "{notes}"
    );
}

#[test]
fn time_that_overlapping_trials_share_is_left_out_of_training() {
    let mut recording = small_recording(10, 2, 1);
    let start: Vec<f64> = (0..8).map(f64::from).collect();
    let stop = start.iter().map(|start| start + 1.5).collect();
    recording.trials = Some(Trials { start, stop, ..Trials::default() });
    let protocol = Protocol { folds: 2, guard: 0.0, split: Split::Trials };
    let folds = protocol.folds_of(&grid_and_notes(&recording).0).unwrap();
    assert_eq!(
        (&folds[0].test, &folds[0].training),
        (&Steps::from(0..40), &Steps::from(45..100))
    );
    assert_eq!(
        (&folds[1].test, &folds[1].training),
        (&Steps::from(40..100), &Steps::from(0..40))
    );
}

#[test]
fn much_invalid_time_leaves_the_chance_test_its_power_and_raises_no_false_alarm() {
    let scratch = Scratch::new();
    let mut recording = small_recording(60, 8, 1);
    recording.invalid.push(Span { start: 20.0, stop: 38.0 });
    scratch.write_recording("a.h5", &recording);
    let run = scratch.ok("crossval a.h5 --decoder wiener --folds 5 --chance 19");
    assert_eq!(run.table().numbers("p"), [0.05; 2]);
    assert!(!run.stderr.contains("training mean"), "{}", run.stderr);

    recording.invalid = vec![Span { start: 20e3, stop: 38e3 }];
    assert!(
        grid_and_notes(&recording)
            .1
            .contains("all invalid time lies outside the recording")
    );
}
