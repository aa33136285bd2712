//! A flag or preset that has no effect gets one note, is left out of `resolved`, and is no error.

use crate::support::{Scratch, small_recording};

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(8, 3, 1));
    scratch
}

/// The notes of a run that speak of no effect.
fn notes(scratch: &Scratch, line: &str) -> Vec<String> {
    let run = scratch.ok(line);
    let notes = run.stderr.lines().filter(|note| note.contains("no effect"));
    notes.map(str::to_owned).collect()
}

#[test]
fn a_flag_of_another_decoder_is_named_and_not_resolved() {
    let scratch = scratch();
    let line = "crossval a.h5 --folds 2 --history 100ms -o t.csv";
    assert_eq!(notes(&scratch, line), ["note: --history has no effect on ppf, kf, msf"]);
    assert_eq!(scratch.read("t.csv"), scratch.ok("crossval a.h5 --folds 2").stdout);
    assert!(
        !scratch.json("t.csv.json")["resolved"]
            .to_string()
            .contains("history")
    );

    assert!(notes(&scratch, &format!("{line} --decoder kf,wiener")).is_empty());
    let resolved = &scratch.json("t.csv.json")["resolved"];
    assert!(resolved[0]["settings"].get("history").is_none());
    assert_eq!(resolved[1]["settings"]["history"], 0.1);
}

#[test]
fn the_idle_keys_of_a_preset_make_one_note() {
    let scratch = scratch();
    let line = "crossval a.h5 --folds 2 --decoder auto --preset hsieh2019 -o t.csv";
    assert_eq!(
        notes(&scratch, line),
        ["note: --state, --dynamics, --update have no effect on auto"]
    );
    assert!(
        scratch.json("t.csv.json")["resolved"][0]["settings"]
            .get("state")
            .is_none()
    );
}

#[test]
fn a_preset_without_a_table_for_the_command_is_named() {
    let scratch = scratch();
    let line = "crossval a.h5 --folds 2 --preset";
    assert_eq!(
        notes(&scratch, &format!("{line} stavisky2015")),
        ["note: --preset stavisky2015 has no effect on `crossval`, for which it has no table"]
    );
    assert!(notes(&scratch, &format!("{line} hsieh2019")).is_empty());
}

#[test]
fn dimension_yields_to_dimensions() {
    let scratch = scratch();
    let line = "sweep dimension a.h5 --folds 2 --iterations 1 --signals fields --dimension 3";
    assert!(notes(&scratch, line).is_empty());
    assert!(
        scratch
            .table(line)
            .numbers("dimension")
            .iter()
            .all(|&states| states == 3.0)
    );
    assert_eq!(
        notes(&scratch, &format!("{line} --dimensions 2")),
        ["note: --dimension has no effect beside --dimensions"]
    );
}
