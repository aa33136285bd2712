//! MAT-files and Blackrock files that are unusual, but as their specifications allow.

use formats::source::Data;
use recording::{Clock, Column, Feedback, Recording, Voltage};

use crate::import_blackrock::{nev, nsx};
use crate::import_matlab::contents;
use crate::support::{Scratch, project_file, real_data};

fn imported(scratch: &Scratch, sources: &str) -> Recording {
    let output = format!("out{}.h5", scratch.files().len());
    scratch.ok(&format!("import {sources} -o {output}"));
    formats::read(&scratch.path(&output), &Feedback::default()).unwrap()
}

fn with_cases(names: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    for name in names {
        scratch.copy(project_file(&format!("tests/cases/mat_{name}.mat")));
    }
    scratch
}

fn samples(voltage: &Voltage) -> Vec<f32> {
    let mut block = vec![0.0; voltage.rows * voltage.scale.len()];
    voltage.source.read(0..voltage.rows, &mut block).unwrap();
    block
}

#[test]
fn fields_keep_matlabs_order() {
    let scratch = with_cases(&["field_order_v73"]);
    let recording = imported(&scratch, "--behavior mat_field_order_v73.mat:track");
    assert_eq!(recording.behavior.unwrap().channels.names, ["x", "y", "vx", "vy"]);
}

#[test]
fn an_axis_of_length_one_is_dropped() {
    let scratch = with_cases(&["singleton_v7", "singleton_v73"]);
    let [old, new] = ["v7", "v73"].map(|version| {
        let sources = format!("--lfp mat_singleton_{version}.mat:lfp --lfp-rate 1000");
        imported(&scratch, &sources).lfp.unwrap()
    });
    assert_eq!((new.rows, new.scale.len()), (2000, 4));
    assert_eq!(samples(&new), samples(&old));
}

#[test]
fn unused_cells_spoil_nothing() {
    let scratch = with_cases(&["preallocated_cells"]);
    let recording = imported(&scratch, "--behavior mat_preallocated_cells.mat:track");
    assert_eq!(recording.behavior.unwrap().rows(), 500);
}

#[test]
fn a_variable_past_the_limit_is_refused_before_it_is_unpacked() {
    let mut bytes = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes();
    bytes.extend([15u32, 15].map(u32::to_le_bytes).concat());
    // A zlib stream whose first block holds only the variable's tag, as it is.
    bytes.extend([0x78, 1, 0, 8, 0, 0xf7, 0xff]);
    bytes.extend([14u32, 3 << 30].map(u32::to_le_bytes).concat());
    let scratch = Scratch::new();
    scratch.write("large.mat", bytes);
    scratch.fails("inspect large.mat", 1, &["2 GiB", "-v7.3"]);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn nested_units_are_a_question_whose_answer_works() {
    let scratch = Scratch::new();
    scratch.copy(real_data("trials/nested_spikes.mat"));
    let line = "import --spikes nested_spikes.mat:spikes -o out.h5";
    scratch.fails(line, 1, &["--spikes 'nested_spikes.mat:spikes/*/time'"]);
    let spikes = imported(&scratch, "--spikes nested_spikes.mat:spikes/*/time")
        .spikes
        .unwrap();
    assert_eq!(spikes.times.len(), 28_829);
    assert!(
        scratch
            .ok("inspect nested_spikes.mat")
            .stdout
            .contains("28829 spikes")
    );
}

#[test]
fn samples_of_an_unclosed_file_may_begin_like_a_packet() {
    let scratch = Scratch::new();
    let mut unclosed = nsx(2, 30_000, &[(0, 5000)]);
    unclosed[517..521].fill(0);
    unclosed[521] = 1;
    for bytes in [unclosed, nsx(2, 30_000, &[(0, 0), (0, 2000), (60_000, 3000)])] {
        scratch.write("a.ns2", bytes);
        let lfp = imported(&scratch, "a.ns2").lfp.unwrap();
        assert_eq!((lfp.rows, lfp.clock), (5000, Clock::Regular { rate: 1000.0, start: 0.0 }));
    }
}

#[test]
fn serial_bytes_are_no_digital_words() {
    let scratch = Scratch::new();
    scratch.write("a.nev", nev(2, &[(30_000, 0, 1), (45_000, 0, 129), (60_000, 0, 1)]));
    let file = contents(&scratch.path("a.nev"));
    for (name, times) in [("digital", vec![1.0, 2.0]), ("serial", vec![1.5])] {
        let item = file.items.iter().find(|item| item.name == name).unwrap();
        let Ok(Data::Table(table)) = item.load(&Feedback::default()) else {
            panic!("{name} is no table")
        };
        assert_eq!(table[0].1, Column::Numbers(times));
    }
}

#[test]
fn an_analog_input_keeps_a_unit_that_is_no_voltage() {
    let scratch = Scratch::new();
    let mut bytes = nsx(2, 30_000, &[(0, 100)]);
    bytes[410..412].copy_from_slice(b"N\0");
    scratch.write("a.ns2", bytes);
    let recording = imported(&scratch, "a.ns2 --behavior analog");
    assert_eq!(recording.lfp.unwrap().scale, [0.25, 0.5]);
    assert_eq!(recording.behavior.unwrap().values[[0, 0]], 35.0);
}

#[test]
fn the_longest_segment_is_suggested() {
    let scratch = Scratch::new();
    scratch.write("a.ns2", nsx(2, 30_000, &[(0, 400), (116, 5000), (0, 300)]));
    assert!(
        scratch
            .ok("inspect a.ns2")
            .stdout
            .contains("--lfp segment2/neural")
    );
}
