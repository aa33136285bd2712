//! `em` in `fit`, `decode` and `crossval`: its flags, its checkpoints, and that nothing leaks.

use std::process::Stdio;

use ndarray::s;
use recording::Recording;

use crate::reference::{scores, states};
use crate::support::{
    Scratch, Table, assert_close, json_numbers, project_file, real_data, small_recording,
};

const EM: &str = "--decoder em --dimension 2 --iterations 4";

fn scratch_with(recording: &Recording) -> Scratch {
    let scratch = Scratch::new();
    scratch.write_recording("r.h5", recording);
    scratch
}

fn numbers(scratch: &Scratch, model: &str, key: &str) -> Vec<f64> {
    json_numbers(
        scratch
            .json(model)
            .pointer(&format!("/filters/0/{key}"))
            .unwrap(),
    )
}

/// Kills a fit as soon as it has a checkpoint.
fn kill_at_checkpoint(scratch: &Scratch, line: &str) {
    let words: Vec<_> = line
        .split_whitespace()
        .chain(["--checkpoint-every", "0"])
        .collect();
    let mut fit = scratch
        .command(&words)
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while !scratch.path("m.json.checkpoint").exists() && fit.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    fit.kill().unwrap();
    fit.wait().unwrap();
    assert!(scratch.path("m.json.checkpoint").exists() && !scratch.path("m.json").exists());
}

#[test]
fn behavior_adds_a_projection_and_changes_no_latent_state() {
    let recording = small_recording(40, 6, 1);
    let scratch = scratch_with(&recording);
    scratch.write_recording("bare.h5", &Recording { behavior: None, ..recording.clone() });
    scratch
        .ok(&format!("fit r.h5 {EM} -o m.json"))
        .assert_says(&["log-likelihood"]);
    scratch.ok(&format!("fit bare.h5 {EM} -o bare.json"));

    let latent = scratch.table("decode bare.h5 --model m.json --latent --sd");
    assert_eq!(latent.header.len(), 5);
    assert_eq!(latent, scratch.table("decode bare.h5 --model bare.json --sd"));
    let decoded = scratch.table("decode bare.h5 --model m.json");
    assert_eq!(decoded.header, ["time", "x", "y"]);
    let [cc, ..] = scores(&states(&recording).column(0).to_vec(), &decoded.numbers("x"));
    assert!(cc > 0.7, "{cc}");
    scratch.fails(&format!("crossval bare.h5 {EM}"), 1, &["bare.h5", "behavior"]);
}

#[test]
fn flags_that_the_decoder_would_ignore_are_refused() {
    let scratch = scratch_with(&small_recording(10, 3, 2));
    for flag in [
        "--dimension 3",
        "--iterations 3",
        "--init random",
        "--restarts 2",
        "--field-noise full",
    ] {
        scratch.fails(&format!("fit r.h5 -o m.json {flag}"), 2, &["--decoder em"]);
        scratch.fails(&format!("crossval r.h5 {flag}"), 2, &["--decoder em"]);
    }
    scratch.fails(&format!("fit r.h5 -o m.json {EM} --state joint"), 2, &["--state"]);
    scratch.fails("fit r.h5 -o m.json --decoder em --init randon", 2, &["randon", "subspace"]);
    let both = scratch.table(
        "crossval r.h5 --decoder msf,em --dimension 2 --iterations 1 --state joint --folds 2",
    );
    assert_eq!(both.text("decoder"), ["msf", "msf", "em", "em"]);
    // A config serves runs with several decoders.
    scratch.write("c.toml", "[common]\ndimension = 2\n");
    scratch.ok("fit r.h5 -o m.json --config c.toml");
    scratch.fails("decode r.h5 --model m.json --latent", 1, &["m.json", "--latent"]);
}

#[test]
fn a_given_model_sets_the_dimension_and_the_step_and_is_an_input() {
    let scratch = scratch_with(&small_recording(20, 4, 3));
    scratch.ok(&format!("fit r.h5 {EM} --step 20ms -o four.json"));
    scratch.ok(&format!("fit r.h5 {EM} --step 20ms --iterations 6 -o six.json"));
    scratch.ok("fit r.h5 --decoder em --init four.json --iterations 2 -o more.json");
    for key in ["dynamics/A", "spikes/alpha", "fields/C"] {
        assert_close(
            &numbers(&scratch, "more.json", key),
            &numbers(&scratch, "six.json", key),
            1e-6,
        );
    }
    scratch.fails("fit r.h5 --decoder em --init four.json -o four.json", 2, &["overwrite"]);
    scratch.fails(
        "fit r.h5 --decoder em --init four.json --dimension 3 -o m.json",
        2,
        &["four.json", "--dimension"],
    );
    scratch
        .ok("crossval r.h5 --decoder em --init four.json --iterations 1 --folds 2")
        .assert_says(&["held out"]);
}

#[test]
fn the_fields_noise_is_diagonal_unless_asked() {
    let scratch = scratch_with(&small_recording(20, 2, 4));
    for (flag, entries) in [("", 4), ("--field-noise full", 16)] {
        scratch.ok(&format!("fit r.h5 {EM} -o m.json {flag}"));
        assert_eq!(
            numbers(&scratch, "m.json", "fields/Z")
                .iter()
                .filter(|&&z| z != 0.0)
                .count(),
            entries
        );
    }
}

#[test]
fn a_killed_fit_goes_on_to_the_same_bytes() {
    for flags in [
        "--iterations 100",
        "--iterations 40 --init random --restarts 3",
        "--init random",
    ] {
        let scratch = scratch_with(&small_recording(30, 4, 5));
        let line = format!("fit r.h5 --decoder em --dimension 3 {flags} -o m.json");
        kill_at_checkpoint(&scratch, &line);
        scratch
            .ok(&format!("{line} --threads 1"))
            .assert_says(&["going on from"]);
        scratch.ok(&format!("{line} -o whole.json"));
        assert!(
            scratch.read("m.json") == scratch.read("whole.json"),
            "the models differ with {flags}"
        );
        assert!(!scratch.path("m.json.checkpoint").exists());
    }
}

#[test]
fn the_checkpoint_of_another_fit_is_refused_and_kept() {
    let mut recording = small_recording(30, 4, 5);
    let scratch = scratch_with(&recording);
    let line = "fit r.h5 --decoder em --dimension 3 --iterations 1000 -o m.json";
    kill_at_checkpoint(&scratch, line);
    let saved = scratch.read("m.json.checkpoint");
    for (flag, word) in [
        ("--dimension 2", "dimension"),
        ("--seed 1", "seed"),
        ("--spike-channels 0,1", "data"),
    ] {
        scratch.fails(&format!("{line} {flag}"), 1, &["m.json.checkpoint", word]);
    }
    recording.fields.as_mut().unwrap().values[[7, 0]] += 1e-9;
    scratch.write_recording("r.h5", &recording);
    scratch.fails(line, 1, &["m.json.checkpoint", "data"]);
    assert_eq!(scratch.read("m.json.checkpoint"), saved);
    scratch.write("m.json.checkpoint", &saved[..saved.len() / 2]);
    scratch.fails(line, 1, &["m.json.checkpoint", "remove"]);
}

#[test]
fn a_stored_model_and_checkpoint_keep_working() {
    let scratch = Scratch::new();
    for name in ["recording-1.h5", "em-1.json", "em-1.checkpoint"] {
        scratch.copy(project_file(&format!("tests/stored/{name}")));
    }
    let table = scratch.table("decode recording-1.h5 --model em-1.json --sd --to 0.4");
    let expected = Table::read(project_file("tests/stored/em-1.csv"));
    assert_eq!(table.header, expected.header);
    for column in &expected.header {
        assert_close(&table.numbers(column), &expected.numbers(column), 1e-7);
    }
    scratch.write("m.json.checkpoint", scratch.read("em-1.checkpoint"));
    scratch
        .ok("fit recording-1.h5 --decoder em --dimension 2 --iterations 30 -o m.json")
        .assert_says(&["going on"]);
    assert_close(
        &numbers(&scratch, "m.json", "dynamics/A"),
        &numbers(&scratch, "em-1.json", "dynamics/A"),
        1e-4,
    );
}

/// The last fold's model is that of the span before it, which sees neither the fold's behavior nor
/// its neural data.
#[test]
fn a_fold_is_decoded_by_a_fit_that_never_saw_it() {
    let recording = small_recording(30, 5, 6);
    let scratch = scratch_with(&recording);
    let folds = scratch
        .table(&format!("crossval r.h5 {EM} --folds 3 --per-fold"))
        .filter("target", "x");
    scratch.ok(&format!("fit r.h5 {EM} --to 19.5 -o m.json"));
    let decoded = scratch
        .table("decode r.h5 --model m.json --from 20")
        .numbers("x");
    let by_hand = scores(&states(&recording).slice(s![2000.., 0]).to_vec(), &decoded);
    assert_close(&["cc", "r2", "rmse"].map(|score| folds.numbers(score)[2]), &by_hand, 1e-6);
}

#[test]
fn later_data_change_nothing_decoded_earlier() {
    let scratch = scratch_with(&small_recording(10, 4, 7));
    scratch.ok(&format!("fit r.h5 {EM} -o m.json"));
    for (flags, causal) in [("--sd", true), ("--latent", true), ("--smooth", false)] {
        let [whole, part] = [10, 6]
            .map(|to| scratch.table(&format!("decode r.h5 --model m.json --to {to} {flags}")));
        assert_eq!(whole.rows[..600] == part.rows, causal, "{flags}");
    }
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    let scratch = scratch_with(&small_recording(60, 8, 8));
    let outputs = [1, 3].map(|threads| {
        let model = scratch
            .ok(&format!("fit r.h5 {EM} --init random --restarts 2 -o - --threads {threads}"));
        [
            model.stdout,
            scratch
                .ok(&format!("crossval r.h5 {EM} --folds 3 --threads {threads}"))
                .stdout,
        ]
    });
    assert!(outputs[0] == outputs[1]);
}

/// Reading a model checks that its numbers are finite and its covariances valid.
#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn long_fits_to_real_recordings_stay_valid() {
    for (name, flags) in [
        ("rat-track", "--dimension 16 --spike-channels 0-9"),
        ("monkey-reach", "--dimension 8"),
    ] {
        let scratch = Scratch::new();
        scratch.copy(real_data(&format!("data/{name}.h5")));
        scratch.ok(&format!(
            "fit {name}.h5 --decoder em --iterations 300 --to 40 {flags} -o m.json"
        ));
        let decoded = scratch.table(&format!("decode {name}.h5 --model m.json --sd --to 80"));
        decoded.assert_finite(&decoded.header);
    }
}

#[test]
fn sweeps_that_score_behavior_refuse_a_recording_without_it() {
    let scratch = Scratch::new();
    scratch.write_recording(
        "a.h5",
        &recording::Recording { behavior: None, ..small_recording(10, 8, 0) },
    );
    for sweep in ["addition", "overlap", "bands", "dropping", "features"] {
        scratch.fails(
            &format!("sweep {sweep} a.h5 --decoder em --dimension 2 --folds 2"),
            1,
            &["no behavior"],
        );
    }
}
