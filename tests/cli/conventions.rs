//! What every command promises to scripts: exit status, pipes, settings files, names and outputs.

use std::io::Read;
use std::process::Stdio;

use recording::Channels;
use sha2::{Digest, Sha256};

use crate::support::{Scratch, Table, small_recording};

fn with_recording() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_recording("rec.h5", &small_recording(20, 3, 1));
    scratch
}

/// How many folds `crossval` uses under some flags.
#[track_caller]
fn folds(scratch: &Scratch, flags: &str) -> usize {
    scratch
        .table(&format!("crossval rec.h5 --decoder kf --targets x --per-fold {flags}"))
        .rows
        .len()
}

#[test]
fn wrong_usage_ends_with_2_and_a_failed_run_with_1() {
    let scratch = with_recording();
    scratch.ok("--help");
    scratch.ok("--version");
    scratch.fails("", 2, &["crossval"]);
    scratch.fails("crosval rec.h5", 2, &["crossval"]);
    scratch.fails("crossval", 2, &[]);
    scratch.fails("crossval rec.h5 --fold 3", 2, &["--folds"]);
    scratch.fails("crossval rec.h5 --step soon", 2, &["--step"]);
    scratch.fails("crossval rec.h5 --decoder mfs", 2, &["msf"]);
    scratch.fails("crossval rec.h5 --preset hsieh", 2, &["hsieh2019"]);
    scratch.fails("crossval rec.h5 --targets z", 1, &["rec.h5", "x, y"]);
}

#[test]
fn an_unquoted_list_of_electrodes_gives_no_table() {
    let scratch = with_recording();
    assert_eq!(
        scratch
            .fails("crossval rec.h5 --spike-channels 0 1 2", 2, &["`1`", "quoted"])
            .stdout,
        ""
    );
    let quoted =
        scratch.run_arguments(&["crossval", "rec.h5", "--folds", "2", "--spike-channels", "0 2"]);
    assert_eq!(quoted.table(), scratch.table("crossval rec.h5 --folds 2 --spike-channels 0,2"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let scratch = Scratch::new();
    scratch.write_recording("rec.h5", &small_recording(100, 2, 1));
    scratch.ok("fit rec.h5 -o model.json");
    let mut command =
        scratch.command(&["decode", "rec.h5", "--model", "model.json", "--sd", "--quiet"]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 4])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        (output.status.code(), String::from_utf8_lossy(&output.stderr).as_ref()),
        (Some(0), "")
    );
}

#[test]
fn a_duration_takes_a_unit() {
    let scratch = with_recording();
    let table = |step: &str| scratch.table(&format!("crossval rec.h5 --folds 2 --step {step}"));
    assert_eq!(table("50ms"), table("0.05"));
    assert_eq!(table("0.05s"), table("0.05"));
    assert_ne!(table("50ms"), table("10ms"));
}

#[test]
fn a_flag_beats_the_config_which_beats_the_preset() {
    let scratch = with_recording();
    scratch.write("lab.toml", "[crossval]\nfolds = 4\n");
    assert_eq!(folds(&scratch, "--preset hsieh2019"), 20);
    assert_eq!(folds(&scratch, "--preset hsieh2019 --config lab.toml"), 4);
    assert_eq!(folds(&scratch, "--config lab.toml --preset hsieh2019"), 4);
    assert_eq!(folds(&scratch, "--folds 3 --preset hsieh2019 --config lab.toml"), 3);

    // What the config leaves open still comes from the preset, which has no guard.
    let table = |flags: &str| {
        scratch.table(&format!("crossval rec.h5 --decoder msf --config lab.toml {flags}"))
    };
    assert_eq!(table("--preset hsieh2019"), table("--guard 0"));
    assert_ne!(table("--preset hsieh2019"), table(""));
}

#[test]
fn common_keys_reach_the_commands_that_have_them() {
    let scratch = with_recording();
    scratch.write("common.toml", "[common]\nfolds = 5\nstep = \"50ms\"\ntargets = [\"y\"]\n");
    assert_eq!(folds(&scratch, "--config common.toml"), 5);
    scratch.ok("fit rec.h5 --config common.toml -o model.json");
    let model = scratch.json("model.json");
    assert_eq!(
        (model["step"].as_f64(), model["filters"][0]["states"][0].as_str()),
        (Some(0.05), Some("y"))
    );
    scratch.write("both.toml", "[crossval]\nfolds = 2\n[common]\nfolds = 5\n");
    assert_eq!(folds(&scratch, "--config both.toml"), 2);
}

#[test]
fn an_unknown_key_names_the_nearest_one() {
    let scratch = with_recording();
    for (config, nearest) in [
        ("[crossval]\nfodls = 4\n", "folds"),
        ("[common]\ngaurd = 1\n", "guard"),
        ("[sweep.addition]\nrepeets = 1\n", "repeats"),
        ("[common]\npreset = \"hsieh2019\"\n", "--preset"),
        ("[crosval]\nfolds = 4\n", "crossval"),
    ] {
        scratch.write("lab.toml", config);
        scratch.fails("crossval rec.h5 --config lab.toml", 2, &["lab.toml", nearest]);
    }
}

#[test]
fn text_files_may_be_saved_as_windows_does() {
    let scratch = with_recording();
    scratch.ok("fit rec.h5 -o model.json");
    let (model, decoded) =
        (scratch.read("model.json"), scratch.table("decode rec.h5 --model model.json"));
    let utf8 = |text: &str| format!("\u{feff}{text}").into_bytes();
    let utf16 = |text: &str| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    for encode in [utf8, utf16] {
        scratch.write("lab.toml", encode("[crossval]\r\nfolds = 4\r\n"));
        scratch.write("model.json", encode(&model));
        assert_eq!(folds(&scratch, "--config lab.toml"), 4);
        assert_eq!(scratch.table("decode rec.h5 --model model.json"), decoded);
    }
}

#[test]
fn names_that_a_spreadsheet_would_compute_stand_behind_an_apostrophe() {
    let scratch = Scratch::new();
    let mut recording = small_recording(10, 2, 1);
    for names in [["=x", "+y"], ["-x", "@y"], ["'x", "=a,\"b\""]] {
        recording.behavior.as_mut().unwrap().channels = Channels::named(names);
        scratch.write_recording("rec.h5", &recording);
        let written = names.map(|name| format!("'{name}"));
        assert_eq!(
            scratch
                .table("crossval rec.h5 --decoder kf --folds 2")
                .text("target"),
            written
        );
        scratch.ok("fit rec.h5 -o model.json");
        let decoded = scratch.table("decode rec.h5 --model model.json");
        assert_eq!(decoded.header[1..], written);
        assert!(
            decoded
                .numbers(&written[0])
                .iter()
                .any(|value| *value < 0.0),
            "negative numbers stay numbers"
        );
    }
}

#[test]
fn a_table_file_has_a_record_of_its_run() {
    let scratch = Scratch::new();
    let mut recording = small_recording(10, 3, 1);
    recording
        .fields
        .as_mut()
        .unwrap()
        .values
        .column_mut(0)
        .fill(1.0);
    scratch.write_recording("rec.h5", &recording);
    scratch.write("lab.toml", "[crossval]\nfolds = 4\n");
    let line = "crossval rec.h5 --config lab.toml --seed 7";
    let run = scratch.ok(&format!("{line} -o out.csv"));
    assert_eq!(run.stdout, "");
    assert_eq!(Table::read(scratch.path("out.csv")), scratch.table(line));
    assert_eq!(scratch.files(), ["lab.toml", "out.csv", "out.csv.json", "rec.h5"]);

    let record = scratch.json("out.csv.json");
    assert_eq!(record["version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(record["seed"], 7);
    assert_eq!(record["settings"]["folds"].to_string().trim_matches('"'), "4");
    let checksum = format!("{:x}", Sha256::digest(std::fs::read(scratch.path("rec.h5")).unwrap()));
    assert!(record["inputs"].to_string().contains(&checksum), "{record}");
    let notes: Vec<&str> = record["notes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|note| note.as_str().unwrap())
        .collect();
    assert!(notes.iter().any(|note| note.contains("e0.low")), "{notes:?}");
    run.assert_says(&notes);
    assert_eq!(scratch.ok(&format!("{line} --quiet")).stderr, "");
}

#[test]
fn an_output_never_overwrites_an_input() {
    let scratch = with_recording();
    scratch.ok("fit rec.h5 -o out.csv.json");
    scratch.write("lab.toml", "[crossval]\nfolds = 2\n");
    std::fs::hard_link(scratch.path("rec.h5"), scratch.path("link.h5")).unwrap();
    let contents = || {
        scratch
            .files()
            .iter()
            .map(|name| std::fs::read(scratch.path(name)).unwrap())
            .collect::<Vec<_>>()
    };
    let before = contents();
    for line in [
        "fit rec.h5 -o ./rec.h5",
        "crossval rec.h5 -o link.h5",
        "crossval rec.h5 --config lab.toml -o lab.toml",
        "decode rec.h5 --model out.csv.json -o out.csv.json",
        "decode rec.h5 --model out.csv.json -o out.csv",
    ] {
        let run = scratch.run(line);
        assert_ne!(run.status, Some(0), "{line}");
        run.assert_says(&["input"]);
        assert!(contents() == before, "`{line}` changed the folder");
    }
}

#[test]
fn one_bad_recording_does_not_stop_the_others() {
    let scratch = with_recording();
    scratch.write_recording("last.h5", &small_recording(10, 3, 2));
    scratch.write("bad.h5", "not a recording");
    for command in ["crossval --folds 2", "sweep addition --folds 2 --repeats 1"] {
        let run = scratch.fails(&format!("{command} rec.h5 bad.h5 last.h5"), 1, &["bad.h5"]);
        assert_eq!(run.table(), scratch.table(&format!("{command} rec.h5 last.h5")));
    }
}

#[test]
fn threads_do_not_change_a_byte() {
    let scratch = with_recording();
    let outputs = |threads: usize| {
        scratch.ok(&format!("fit rec.h5 --threads {threads} -o model.json"));
        let table = |command: &str| scratch.ok(&format!("{command} --threads {threads}")).stdout;
        let commands = [
            "decode rec.h5 --model model.json",
            "crossval rec.h5 --chance 2",
            "sweep addition rec.h5 --repeats 3",
        ];
        (scratch.read("model.json"), commands.map(table))
    };
    assert!(outputs(1) == outputs(3));
}

#[test]
fn the_table_of_sweep_bands_is_no_value_of_the_bands_flag() {
    let scratch = with_recording();
    scratch.ok("sweep addition rec.h5 --preset hsieh2019 --folds 2 --repeats 1");
}
