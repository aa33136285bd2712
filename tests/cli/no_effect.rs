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
        ["note: --state (from preset hsieh2019), --dynamics (from preset hsieh2019), \
          --update (from preset hsieh2019) have no effect on auto"]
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

#[test]
fn closed_loop_names_what_only_a_learning_decoder_takes() {
    let scratch = Scratch::new();
    let line = "closed-loop --trials 1 --units 3 --electrodes 1 --convergence-time 60";
    assert_eq!(
        notes(&scratch, &format!("{line} --decoder kf --trace-channels 2")),
        [
            "note: --convergence-time has no effect without a decoder that learns",
            "note: --trace-channels has no effect without --traces",
        ]
    );
    assert!(notes(&scratch, &format!("{line} --decoder adaptive-msf")).is_empty());
}

#[test]
fn preprocess_names_the_flags_of_stages_that_do_not_run() {
    let scratch = Scratch::new();
    scratch.ok("simulate reach --seconds 2 --electrodes 2 --wideband -o raw.h5");
    assert_eq!(
        notes(&scratch, "preprocess raw.h5 --threshold 4 --lmp-clip 200 -o lfp.h5"),
        ["note: raw.h5: --lmp-clip has no effect without lmp among --features"]
    );
    assert_eq!(
        notes(
            &scratch,
            "preprocess lfp.h5 --threshold 4 --lmp-clip 200 --features lmp -o lmp.h5"
        ),
        ["note: lfp.h5: --threshold has no effect without wideband"]
    );
}

#[test]
fn a_flag_that_no_table_heeds_is_named() {
    let scratch = Scratch::new();
    scratch.write("scores.csv", "recording,decoder,target,cc\na,kf,x,0.5\n");
    scratch.write("trace.csv", "time,x\n1,2\n2,3\n3,1\n");
    assert_eq!(
        notes(&scratch, "plot scores.csv --from 2 -o a.svg"),
        ["note: --from has no effect on this kind of table"]
    );
    assert_eq!(
        notes(&scratch, "summarize scores.csv trace.csv --curves"),
        ["note: --curves has no effect on these kinds of table"]
    );
    assert!(notes(&scratch, "report scores.csv trace.csv --from 2 -o a.html").is_empty());
}

#[test]
fn a_setting_for_a_scale_that_is_not_used_is_named_with_its_origin() {
    let scratch = Scratch::new();
    scratch.write_recording("r.h5", &small_recording(4, 2, 1));
    scratch.write("c.toml", "[crossval]\nshrinkage = 0.2\n");
    assert_eq!(
        notes(&scratch, "crossval r.h5 --folds 2 --decoder ppf --bands low"),
        ["note: --bands has no effect on ppf"]
    );
    let circumstance = "with the other settings as they are";
    let line = "crossval r.h5 --decoder msf --field-channels none --config c.toml -o s.csv";
    assert_eq!(
        notes(&scratch, line),
        [format!("note: --shrinkage (from c.toml) has no effect on msf {circumstance}")]
    );
    assert!(
        scratch.json("s.csv.json")["resolved"][0]["settings"]
            .get("shrinkage")
            .is_none()
    );
}
