//! What `import` does for every format: joining, clocks, orientation, derived columns, and the
//! suggested command.

use ndarray::{Array2, array};
use recording::{Clock, Feedback, Recording};

use crate::support::{Scratch, assert_close, real_data, small_recording};

fn imported(scratch: &Scratch, flags: &str) -> Recording {
    scratch.ok(&format!("import {flags} -o out.h5"));
    formats::read(&scratch.path("out.h5"), &Feedback::default()).unwrap()
}

#[test]
fn streams_of_several_files_are_put_on_one_clock() {
    let scratch = Scratch::new();
    scratch.write("s.csv", "time,unit\n30000,7\n45000,2\n60000,7\n");
    scratch.write("p.csv", "time,x,y\n0,0,0\n500,3,4\n1000,6,8\n");
    let sources =
        "--spikes s.csv --spikes-rate 30000 --spikes-start 10 --behavior p.csv --behavior-start 11";
    scratch.fails(&format!("import {sources} -o out.h5"), 1, &["p.csv", "--behavior-time-unit"]);
    let recording =
        imported(&scratch, &format!("{sources} --behavior-time-unit ms --derive velocity,speed"));
    let spikes = recording.spikes.unwrap();
    let behavior = recording.behavior.unwrap();
    assert_eq!((spikes.times, spikes.units), (vec![11.0, 11.5, 12.0], vec![1, 0, 1]));
    assert_eq!(behavior.clock, Clock::Times(vec![11.0, 11.5, 12.0]));
    assert_eq!(behavior.channels.names, ["x", "y", "vx", "vy", "speed"]);
    assert_eq!(behavior.values.row(1).to_vec(), [3.0, 4.0, 6.0, 8.0, 10.0]);
}

#[test]
fn a_config_replaces_one_stream_and_no_source_is_overwritten() {
    let scratch = Scratch::new();
    let original = small_recording(5, 2, 0);
    scratch.write_recording("rec.h5", &original);
    scratch.write("p.csv", "x,y\n1,2\n3,4\n");
    scratch.write("c.toml", "[import]\nbehavior = \"p.csv:y\"\nbehavior-rate = 2\n");
    let recording = imported(&scratch, "rec.h5 --config c.toml");
    assert_eq!(recording.spikes, original.spikes);
    assert_eq!(recording.behavior.unwrap().values, array![[2.0], [4.0]]);
    scratch.fails("import rec.h5 --config c.toml -o p.csv", 2, &["overwrite"]);
}

#[test]
fn the_clock_settles_the_orientation_or_the_message_asks() {
    let scratch = Scratch::new();
    let values = Array2::from_shape_fn((2, 5), |(row, column)| (10 * row + column) as f64);
    let staging = Scratch::new();
    let file = hdf5::File::create(staging.path("m.h5")).unwrap();
    for name in ["pos", "alone/pos2"] {
        file.new_dataset_builder()
            .with_data(&values)
            .create(name)
            .unwrap();
    }
    file.new_dataset_builder()
        .with_data(&[0.0, 0.1, 0.2, 0.3, 0.4])
        .create("time")
        .unwrap();
    file.close().unwrap();
    scratch.copy(staging.path("m.h5"));
    assert_eq!(
        imported(&scratch, "m.h5 --behavior pos")
            .behavior
            .unwrap()
            .values,
        values.t()
    );
    scratch.fails(
        "import m.h5 --behavior pos2 --behavior-rate 10 -o out.h5",
        1,
        &["--behavior-layout"],
    );
    let told = imported(
        &scratch,
        "m.h5 --behavior pos2 --behavior-rate 10 --behavior-layout channels-by-time",
    );
    assert_eq!(told.behavior.unwrap().values, values.t());
}

#[test]
fn the_suggested_command_is_quoted_for_the_shell() {
    let scratch = Scratch::new();
    scratch.write("rat's day.csv", "time,x\n0,1\n0.1,2\n");
    let shown = scratch.run_arguments(&["inspect", "rat's day.csv"]).stdout;
    assert!(
        shown.contains(r"msdecode import 'rat'\''s day.csv' --behavior 'rat'\''s day.csv"),
        "{shown}"
    );
}

fn assert_scores_as_twin(sample: &str, flags: &str, twin: &str) {
    let scratch = Scratch::new();
    scratch.copy(real_data(&format!("formats/{sample}")));
    scratch.copy(real_data(&format!("data/{twin}.h5")));
    imported(&scratch, &format!("{} {flags} --from 0", sample.rsplit('/').next().unwrap()));
    let scores = |name: &str| {
        scratch
            .table(&format!("crossval {name}.h5 --folds 3"))
            .numbers("cc")
    };
    assert_close(&scores("out"), &scores(twin), 1e-4);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn monkey_reach_scores_as_its_twin() {
    let flags = "--counts spikes --counts-rate 20 --behavior handPos,handVel --behavior-columns \
             0,1,3,4 --behavior-rate 20 --behavior-start 0.05";
    assert_scores_as_twin("mat/v5_monkey_reach/M1_Stevenson_Binned.mat", flags, "monkey-reach");
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn human_grip_scores_as_its_twin() {
    let flags = "--fields *_fft_* --fields-time-unit ms --fields-start 0.1 \
        --behavior MOV_RIGHT_CLEAN --behavior-time-unit ms --behavior-start 0.1";
    assert_scores_as_twin(
        "csv/human_grip/sub-000_ses-right_task-force_run-3_FEATURES.csv",
        flags,
        "human-grip",
    );
}
