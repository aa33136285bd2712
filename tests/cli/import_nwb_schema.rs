//! NWB and HDF5 as their specifications allow them: links, extensions, records, and broken parts.

use recording::{Clock, Column, Feedback, Recording};

use crate::corruption::survives_damage;
use crate::support::{Scratch, assert_close, project_file};

fn with(files: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    for file in files {
        scratch.copy(project_file("tests/cases/hdf5").join(file));
    }
    scratch
}

fn import_in(scratch: &Scratch, arguments: &str) -> Recording {
    scratch.ok(&format!("import {arguments} -o out.h5"));
    formats::read(&scratch.path("out.h5"), &Feedback::default()).unwrap()
}

fn import(file: &str, flags: &str) -> Recording {
    import_in(&with(&[file]), &format!("{file} {flags}"))
}

#[test]
fn no_output_replaces_a_linked_file() {
    let scratch = with(&["data.nwb", "own_table.nwb", "raw.nwb"]);
    let before = std::fs::read(scratch.path("raw.nwb")).unwrap();
    for command in [
        "import data.nwb",
        "import data.nwb --lfp none",
        "import --spikes own_table.nwb",
        "preprocess data.nwb",
        "crossval data.nwb",
        "fit data.nwb",
    ] {
        scratch.fails(&format!("{command} -o raw.nwb"), 2, &["raw.nwb", "links to"]);
    }
    assert_eq!(std::fs::read(scratch.path("raw.nwb")).unwrap(), before);
}

#[test]
fn virtual_and_external_storage_is_spared_through_a_chain_of_links() {
    let scratch = with(&["root_trials.nwb"]);
    let middle = hdf5::File::create(scratch.path("middle.h5")).unwrap();
    let dataset = || middle.new_dataset::<f64>().shape(4);
    dataset()
        .external("scores.csv.json", 0, 32)
        .create("outside")
        .unwrap();
    dataset()
        .virtual_map("source.h5", "x", 4, .., 4, ..)
        .create("virtual")
        .unwrap();
    middle
        .link_external("root_trials.nwb", "/", "back")
        .unwrap();
    drop(middle);
    let first = hdf5::File::open_rw(scratch.path("root_trials.nwb")).unwrap();
    first
        .link_external("middle.h5", "/outside", "general/more")
        .unwrap();
    drop(first);

    let listing = scratch.ok("inspect middle.h5").stdout;
    assert!(listing.contains("source.h5, which is missing"), "{listing}");
    scratch.write("source.h5", "kept");
    scratch.write("scores.csv.json", "kept");
    scratch.fails("import root_trials.nwb -o source.h5", 2, &["links to"]);
    scratch.fails("crossval root_trials.nwb -o scores.csv", 2, &["scores.csv.json", "links to"]);
    assert_eq!([scratch.read("source.h5"), scratch.read("scores.csv.json")], ["kept"; 2]);
    scratch.write("other.h5", "replaced");
    scratch.ok("import root_trials.nwb -o other.h5");
}

#[test]
fn what_cannot_be_read_is_named_with_its_cause() {
    let cases: [(&str, &[&str]); 4] = [
        ("nwb_hand_unreadable.nwb", &["Position/hand", "2999 timestamps"]),
        ("two_row_timestamps.nwb", &["Position/hand", "[2, 5001]"]),
        ("data.nwb", &["acquisition/lfp", "raw.nwb, which is missing"]),
        ("own_table.nwb", &["acquisition/lfp", "raw.nwb, which is missing"]),
    ];
    for (file, words) in cases {
        let scratch = with(&[file]);
        scratch
            .ok(&format!("import {file} -o out.h5"))
            .assert_says(words);
        let listing = scratch.ok(&format!("inspect {file}")).stdout;
        assert!(words.iter().all(|word| listing.contains(word)), "{listing}");
    }
    let scratch = with(&["nwb_hand_unreadable.nwb"]);
    let run = scratch.ok("import nwb_hand_unreadable.nwb --behavior eye -o out.h5");
    assert!(!run.stderr.contains("Position/hand"), "{}", run.stderr);
}

#[test]
fn electrodes_are_those_that_the_series_points_to_whatever_their_labels() {
    let linked = import_in(&with(&["own_table.nwb", "raw.nwb"]), "own_table.nwb");
    for recording in [linked, import("nwb_contact_names.nwb", "")] {
        assert_eq!(recording.lfp.unwrap().channels.electrodes, Some(vec![10, 11, 12, 13]));
    }
}

#[test]
fn the_place_of_a_series_says_what_it_is() {
    assert!(import("nwb_stimulus_series.nwb", "").lfp.is_none());
    assert_eq!(
        import("nwb_stimulus_series.nwb", "--lfp stimulation")
            .lfp
            .unwrap()
            .rows,
        2000
    );
    let behavior = import("nwb_soft_link.nwb", "").behavior.unwrap();
    assert_eq!(behavior.channels.names, ["force_1", "force_2"]);
}

#[test]
fn flags_apply_to_a_units_table() {
    assert_eq!(
        import("nwb_labels.nwb", "--labels all")
            .spikes
            .unwrap()
            .channels
            .len(),
        3
    );
    let spikes = import("nwb_spike_samples.nwb", "--spikes-rate 30000")
        .spikes
        .unwrap();
    assert_eq!(spikes.times.last(), Some(&50.0));
}

#[test]
fn binned_spikes_are_counts_and_events_are_trials() {
    let counts = import("nwb_binned_spikes.nwb", "--counts BinnedSpikes")
        .counts
        .unwrap();
    assert_eq!(counts.values.dim(), (3000, 4));
    assert_eq!(counts.clock, Clock::Regular { rate: 50.0, start: 0.02 });
    let trials = import("nwb_events_table.nwb", "--trials pulses")
        .trials
        .unwrap();
    assert_eq!(trials.start, [1.0, 2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn trials_at_the_root_do_not_make_nwb_our_layout() {
    let table = with(&["root_trials.nwb"])
        .table("crossval root_trials.nwb --decoder wiener --folds 5 --step 50ms");
    let scores = table.numbers("r2");
    assert_close(&[scores.iter().sum::<f64>() / scores.len() as f64], &[0.814], 1e-3);
    #[cfg(real_data)]
    assert!(!formats::import::is_recording(&crate::support::real_data(
        "formats/nwb/matnwb_tutorial_b/ecephys_tutorial.nwb"
    )));
}

#[test]
fn records_keep_their_lists_booleans_and_text() {
    let recording = import("h5_records.h5", "--behavior track --trials trials");
    assert_eq!(recording.behavior.unwrap().channels.names, ["position_1", "position_2", "grip"]);
    let columns = recording.trials.unwrap().columns;
    assert!(matches!(&columns["success"], Column::Numbers(all) if all[..2] == [0.0, 1.0]));
    assert!(matches!(&columns["target"], Column::Text(all) if all[0] == "left"));
}

#[test]
fn records_keep_text_of_any_length() {
    #[derive(hdf5::H5Type)]
    #[repr(C)]
    struct Trial {
        start: f64,
        side: hdf5::types::VarLenUnicode,
        stop: f64,
    }
    let scratch = with(&["root_trials.nwb"]);
    let file = hdf5::File::create(scratch.path("log.h5")).unwrap();
    let trials = [Trial { start: 1.0, side: "45°".parse().unwrap(), stop: 2.0 }];
    file.new_dataset_builder()
        .with_data(&trials)
        .create("log")
        .unwrap();
    drop(file);
    let trials = import_in(&scratch, "root_trials.nwb --trials log.h5")
        .trials
        .unwrap();
    assert_eq!(trials.columns["side"], Column::Text(vec!["45°".into()]));
}

#[test]
fn deeplabcut_gives_points_without_the_unsure_ones() {
    #[derive(hdf5::H5Type)]
    #[repr(C)]
    struct Frame {
        values_block_0: [f64; 6],
    }
    let file = hdf5::File::open(project_file("tests/cases/hdf5/h5_deeplabcut.h5")).unwrap();
    let frames: Vec<Frame> = file
        .dataset("df_with_missing/table")
        .unwrap()
        .read_raw()
        .unwrap();
    let pose = import("h5_deeplabcut.h5", "--behavior-rate 30 --min-likelihood 0.5");
    let pose = pose.behavior.unwrap();
    assert_eq!(pose.channels.names, ["snout.x", "snout.y", "tail.x", "tail.y"]);
    assert_eq!(pose.rows(), 300);
    for (frame, value) in frames.iter().zip(pose.values.column(3)) {
        let [.., y, likelihood] = frame.values_block_0;
        assert!(if likelihood < 0.5 {
            value.is_nan()
        } else {
            (value - y).abs() < 1e-4
        });
    }
}

#[test]
fn a_later_layout_asks_for_a_later_library() {
    let run = with(&["h5_latest_layout.h5"])
        .run("import --lfp h5_latest_layout.h5 --lfp-rate 1000 -o out.h5");
    assert_eq!(run.stderr.contains("needs a newer HDF5"), hdf5::library_version().0 < 2);
    assert!(!run.stderr.contains("damaged"), "{}", run.stderr);
}

#[test]
fn a_file_with_nothing_readable_gets_no_command() {
    let run = with(&["h5_latest_layout.h5"]).run("inspect h5_latest_layout.h5");
    let said = run.stdout + &run.stderr;
    assert_eq!(said.contains("msdecode import"), hdf5::library_version().0 >= 2, "{said}");
}

#[test]
fn damaged_tables_of_records_are_read_or_refused() {
    for (file, flags) in [
        ("h5_records.h5", "--behavior track --trials trials"),
        ("h5_deeplabcut.h5", "--behavior-rate 30"),
    ] {
        survives_damage(&with(&[file]), file, &format!("import {file} {flags} -o out.h5"), 20);
    }
}
