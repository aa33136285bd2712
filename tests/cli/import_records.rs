//! Intan, Neuroscope and EDF: values, units and clocks, from small files and from real ones.

use std::path::Path;

use formats::source::{self, Data, Options, Values};
use ndarray::Array2;
use recording::{Clock, Column, Feedback, Recording};

use crate::corruption::survives_damage;
use crate::support::{Scratch, assert_close, json_numbers, real_data};

fn load(path: &Path, name: &str) -> Data {
    let feedback = Feedback::default();
    let contents = source::list(path, &Options::default(), &feedback).unwrap();
    let item = contents.items.iter().find(|item| item.name == name);
    item.unwrap_or_else(|| panic!("no {name}"))
        .load(&feedback)
        .unwrap()
}

/// The values in their units, and their clock. Voltage is read in two blocks, parted at row 3.
fn series(path: &Path, name: &str) -> (Array2<f64>, Clock) {
    match load(path, name) {
        Data::Voltage(voltage) => {
            let width = voltage.scale.len();
            let mut block = vec![0.0; voltage.rows * width];
            let (first, rest) = block.split_at_mut(3 * width);
            voltage.source.read(0..3, first).unwrap();
            voltage.source.read(3..voltage.rows, rest).unwrap();
            let value =
                |(row, at): (usize, usize)| f64::from(block[row * width + at]) * voltage.scale[at];
            (Array2::from_shape_fn((voltage.rows, width), value), voltage.clock)
        }
        Data::Matrix(matrix) => match matrix.values {
            Values::Held(values) => (values, matrix.clock.unwrap()),
            Values::Stored(stored) => (stored.load().unwrap(), matrix.clock.unwrap()),
        },
        _ => panic!("{name} is no series"),
    }
}

/// Runs the command that `inspect` suggests, and reads what it wrote.
fn suggested(scratch: &Scratch, path: &str) -> Recording {
    let listing = scratch.ok(&format!("inspect {path}")).stdout;
    let line = listing
        .lines()
        .find_map(|line| line.trim().strip_prefix("msdecode "));
    scratch.ok(line.unwrap());
    let recording = formats::read(&scratch.path("recording.h5"), &Feedback::default()).unwrap();
    std::fs::remove_file(scratch.path("recording.h5")).unwrap();
    recording
}

fn words(values: impl IntoIterator<Item = i32>) -> Vec<u8> {
    values
        .into_iter()
        .flat_map(|value| (value as u16).to_le_bytes())
        .collect()
}

fn text(text: &str) -> Vec<u8> {
    let length = (2 * text.len() as u32).to_le_bytes();
    [length.to_vec(), words(text.bytes().map(i32::from))].concat()
}

/// At 20 kHz: two amplifiers, an auxiliary input if RHD, an analog input, and digital line 2.
fn intan_header(rhs: bool) -> Vec<u8> {
    let magic: u32 = if rhs { 0xD691_27AC } else { 0xC691_2702 };
    let mut bytes = [&magic.to_le_bytes()[..], &words([3, 0]), &2e4_f32.to_le_bytes()].concat();
    bytes.extend(vec![0; if rhs { 48 } else { 36 }]);
    if rhs {
        bytes.extend([2e-6_f32, 0.0, 0.0].into_iter().flat_map(f32::to_le_bytes));
    }
    bytes.extend([text("note"), text(""), vec![0xff; 4], words([0, 13]), text("n/a")].concat());
    bytes.extend([words([1]), text("Port A"), text("A"), words([1, 6, 3])].concat());
    let channels = [
        ("A-000", 0, 0, true),
        ("A-001", 1, 0, false),
        ("A-002", 2, 0, true),
        ("A-AUX1", 0, i32::from(!rhs), !rhs),
        ("ANALOG-IN-1", 0, 3, true),
        ("DIGITAL-IN-02", 2, if rhs { 5 } else { 4 }, true),
    ];
    for (name, order, kind, is_on) in channels {
        bytes.extend([text(name), text(name), words([order, order, kind, is_on.into()])].concat());
        bytes.extend(vec![0; if rhs { 22 } else { 20 }]);
    }
    bytes
}

fn ticks(ticks: &[i32]) -> Vec<u8> {
    ticks.iter().flat_map(|tick| tick.to_le_bytes()).collect()
}

/// The amplifiers hold t and −t at timestamp t.
fn intan_file(rhs: bool, stamps: &[i32]) -> Vec<u8> {
    let mut bytes = intan_header(rhs);
    for block in stamps.chunks(128) {
        let each = |value: fn(i32) -> i32| words(block.iter().copied().map(value));
        bytes.extend([ticks(block), each(|t| 32768 + t), each(|t| 32768 - t)].concat());
        if rhs {
            bytes.extend([each(|_| 0x8105), each(|_| 7)].concat());
        } else {
            bytes.extend(words(block.iter().copied().step_by(4)));
        }
        bytes.extend([each(|t| 32768 + 2 * t), each(|t| t % 2 * 4 + 1)].concat());
    }
    bytes
}

/// The same recording as `whole`, `signals` and `channels`.
fn write_intan(scratch: &Scratch, rhs: bool, stamps: &[i32]) {
    let extension = if rhs { "rhs" } else { "rhd" };
    for folder in ["whole", "signals", "channels"] {
        std::fs::create_dir(scratch.path(folder)).unwrap();
    }
    scratch.write(&format!("whole/a.{extension}"), intan_file(rhs, stamps));
    for folder in ["signals", "channels"] {
        scratch.write(&format!("{folder}/info.{extension}"), intan_header(rhs));
        scratch.write(&format!("{folder}/time.dat"), ticks(stamps));
    }
    let each = |value: fn(i32) -> i32| words(stamps.iter().copied().map(value));
    scratch.write("signals/amplifier.dat", words(stamps.iter().flat_map(|&t| [t, -t])));
    scratch.write("signals/analogin.dat", each(|t| 32768 + 2 * t));
    scratch.write("signals/digitalin.dat", each(|t| t % 2 * 4 + 1));
    scratch.write("channels/amp-A-000.dat", each(|t| t));
    scratch.write("channels/amp-A-002.dat", each(|t| -t));
    scratch.write("channels/board-ANALOG-IN-1.dat", each(|t| 32768 + 2 * t));
    scratch.write("channels/board-DIGITAL-IN-02.dat", each(|t| t % 2));
    if rhs {
        scratch.write("signals/stim.dat", words(stamps.iter().flat_map(|_| [0x8105, 7])));
        scratch.write("channels/stim-A-000.dat", each(|_| 0x8105));
        scratch.write("channels/stim-A-002.dat", each(|_| 7));
    } else {
        scratch.write("signals/auxiliary.dat", each(|t| t / 4 * 4));
        scratch.write("channels/aux-A-AUX1.dat", each(|t| t / 4 * 4));
    }
}

#[test]
fn every_intan_layout_gives_the_same_values_across_a_gap() {
    let stamps: Vec<i32> = (200..328).chain(400..528).collect();
    let times = |factor: f64| {
        stamps
            .iter()
            .map(|&t| f64::from(t) * factor)
            .collect::<Vec<_>>()
    };
    for rhs in [false, true] {
        let scratch = Scratch::new();
        write_intan(&scratch, rhs, &stamps);
        for name in ["whole", "signals", "signals/amplifier.dat", "channels/amp-A-002.dat"] {
            let path = scratch.path(name);
            let (values, clock) = series(&path, "amplifier");
            assert_close(&values.column(0).to_vec(), &times(0.195), 1e-9);
            assert_close(&values.column(1).to_vec(), &times(-0.195), 1e-9);
            let own: Vec<f64> = (0..256).map(|row| clock.time(row)).collect();
            assert_close(&own, &times(5e-5), 1e-12);
            assert_close(&series(&path, "analogin").0.column(0).to_vec(), &times(625e-6), 1e-9);
            assert_eq!(series(&path, "digitalin").0.column(0).to_vec(), [0.0, 1.0].repeat(128));
            if rhs {
                assert_close(&series(&path, "stim").0.row(130).to_vec(), &[-10.0, 14.0], 1e-5);
            } else {
                let (values, clock) = series(&path, "auxiliary");
                let row = values.nrows() / 2;
                assert_close(&[values[[row, 0]], clock.time(row)], &[0.01496, 0.02], 1e-12);
            }
        }
        assert_eq!(suggested(&scratch, "whole").wideband.unwrap().rows, 256);
    }
}

#[test]
fn intan_files_are_joined_only_where_they_continue_each_other() {
    let scratch = Scratch::new();
    scratch.write("a.rhd", intan_file(false, &Vec::from_iter(0..128)));
    scratch.write("b.rhd", intan_file(false, &Vec::from_iter(128..384)));
    scratch.write("c.rhd", intan_file(false, &Vec::from_iter(0..128)));
    let expected: Vec<f64> = (0..384).map(|t| f64::from(t) * 0.195).collect();
    assert_close(
        &series(&scratch.path(""), "a/amplifier")
            .0
            .column(0)
            .to_vec(),
        &expected,
        1e-9,
    );
    assert_eq!(series(&scratch.path(""), "c/amplifier").0.nrows(), 128);
    scratch.write("d.rhd", intan_file(false, &Vec::from_iter((0..128).chain(64..192))));
    scratch.fails("import --wideband d.rhd -o out.h5", 1, &["go back", "sample 128"]);
}

fn write_neuroscope(scratch: &Scratch) {
    scratch.write(
        "s.xml",
        "<parameters><acquisitionSystem><nBits>16</nBits><nChannels>2</nChannels>\
         <samplingRate>20000</samplingRate><voltageRange>20</voltageRange>\
         <amplification>1000</amplification></acquisitionSystem><fieldPotentials>\
         <lfpSamplingRate>1250</lfpSamplingRate></fieldPotentials><spikeDetection><channelGroups>\
         <group><channels><channel>1</channel><channel>0</channel></channels></group>\
         </channelGroups></spikeDetection></parameters>",
    );
    scratch.write("s.dat", words(0..800));
    scratch.write("s.lfp", words([16384, -16384].repeat(25)));
    scratch.write("s.res.1", "20\n40\n60\n80\n");
    scratch.write("s.clu.1", "3\n2\n0\n1\n2\n");
    scratch.write("s.whl", "1\t2\n-1\t-1\n3\t4\n");
}

#[test]
fn a_neuroscope_session_is_read_from_any_of_its_files() {
    let scratch = Scratch::new();
    write_neuroscope(&scratch);
    for name in ["", "s.xml", "s.dat", "s.clu.1"] {
        let path = scratch.path(name);
        let (values, clock) = series(&path, "lfp");
        assert_close(&[values[[4, 0]], values[[4, 1]], clock.time(5)], &[5e3, -5e3, 0.004], 1e-9);
        assert_close(&[series(&path, "dat").1.time(20)], &[0.001], 1e-12);
        let (values, clock) = series(&path, "whl");
        assert!(values[[1, 0]].is_nan());
        assert_close(&[values[[2, 1]], clock.time(2)], &[4.0, 0.0512], 1e-12);
    }
    let spikes = suggested(&scratch, "s.xml").spikes.unwrap();
    assert_eq!(spikes.channels.names, ["g1.u1", "g1.u2"]);
    assert_eq!(spikes.channels.electrodes, Some(vec![1, 1]));
    assert_eq!(spikes.units, [1, 0, 1]);
    assert_close(&spikes.times, &[0.001, 0.003, 0.004], 1e-12);
    // Flags beat the description.
    scratch.ok("import --lfp s.lfp --lfp-channels 5 --lfp-rate 100 -o flat.h5");
    let flat = formats::read(&scratch.path("flat.h5"), &Feedback::default()).unwrap();
    assert_eq!(flat.lfp.unwrap().rows, 10);
}

/// Three records of 1 s, with a pause before the last. The second signal is inverted.
fn edf() -> Vec<u8> {
    let mut header = format!("{:168}01.01.2000.00.00{:<8}{:44}", "0", 1536, "EDF+D");
    header += "3       1       5   ";
    let fields = [
        (16, ["LFP 1", "LFP 2", "EMG arm", "force", "EDF Annotations"]),
        (80, [""; 5]),
        (8, ["mV", "uV", "uV", "N", ""]),
        (8, ["0", "100", "-100", "0", "-1"]),
        (8, ["2", "-100", "100", "10", "1"]),
        (8, ["-100", "-100", "-100", "0", "-32768"]),
        (8, ["100", "100", "100", "100", "32767"]),
        (80, [""; 5]),
        (8, ["4", "4", "4", "2", "20"]),
        (32, [""; 5]),
    ];
    for (width, values) in fields {
        header.extend(values.map(|value| format!("{value:width$}")));
    }
    let mut bytes = header.into_bytes();
    let lists = [
        "+0.5\x14\x14\0+0.75\x150.5\x14reach\x14",
        "+1.5\x14\x14\0+2\x14cue\x14",
        "+10\x14\x14",
    ];
    for (list, record) in lists.into_iter().zip(0..) {
        bytes.extend(words((0..14).map(|at| 20 * record + at)));
        bytes.extend(format!("{list:\0<40}").bytes());
    }
    bytes
}

#[test]
fn edf_keeps_units_rates_pauses_and_annotations() {
    let scratch = Scratch::new();
    scratch.write("a.edf", edf());
    let path = scratch.path("a.edf");
    let (values, clock) = series(&path, "neural");
    assert_close(&values.row(9).to_vec(), &[1410.0, -45.0], 1e-9);
    assert_close(&[0, 7, 9].map(|row| clock.time(row)), &[0.5, 2.25, 10.25], 1e-12);
    let (values, clock) = series(&path, "analog_2Hz");
    assert_close(&[values[[5, 0]], clock.time(5)], &[5.3, 10.5], 1e-12);
    assert_close(&[series(&path, "analog_4Hz").0[[0, 0]]], &[8.0], 1e-12);
    let Data::Trials(events) = load(&path, "events") else {
        panic!("no events")
    };
    assert_eq!(events.start, [2.0]);
    let recording = suggested(&scratch, "a.edf");
    assert!(recording.invalid.iter().any(|span| span.contains(5.0)));
    let trials = recording.trials.unwrap();
    assert_eq!([trials.start, trials.stop], [[0.75], [1.25]]);
    assert!(matches!(&trials.columns["annotation"], Column::Text(texts) if texts == &["reach"]));
}

#[test]
fn damaged_files_are_read_or_refused() {
    let scratch = Scratch::new();
    let stamps = Vec::from_iter(0..256);
    write_intan(&scratch, false, &stamps);
    write_neuroscope(&scratch);
    scratch.write("a.rhs", intan_file(true, &stamps));
    scratch.write("a.edf", edf());
    for (file, source, cases) in [
        ("whole/a.rhd", "whole", 20),
        ("a.rhs", "a.rhs", 20),
        ("channels/info.rhd", "channels", 10),
        ("signals/time.dat", "signals", 10),
        ("s.xml", "s.xml", 20),
        ("s.res.1", "s.xml", 10),
        ("s.clu.1", "s.xml", 10),
        ("s.whl", "s.xml", 10),
        ("a.edf", "a.edf", 30),
    ] {
        survives_damage(&scratch, file, &format!("import {source} -o out.h5"), cases);
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn real_samples_give_their_expected_values() {
    // The rate, where the expected one is wrong: 24320 auxiliary samples span what as many
    // amplifier samples do, and an .lfp file has its own rate.
    let intan = "intan/one_file_a_signal";
    for (sample, stream, name, unit, rate, channels) in [
        (intan, 0, "amplifier", 1.0, None, 64),
        (intan, 1, "auxiliary", 1.0, Some(30000.0), 6),
        (intan, 2, "analogin", 1.0, None, 1),
        (intan, 3, "digitalin", 1.0, None, 1),
        ("neuroscope/yuta", 0, "lfp", 1e3, Some(1250.0), 80),
        ("edf/plus_c", 0, "neural", 1e3, None, 2),
    ] {
        let path = real_data(&format!("formats/{sample}"));
        let json = std::fs::read(path.join("EXPECT.json")).unwrap();
        let json: serde_json::Value = serde_json::from_slice(&json).unwrap();
        let expected = |key: &str| json_numbers(&json["streams"][stream][key]);
        let (values, clock) = series(&path, name);
        assert_eq!(values.dim(), (expected("samples")[0] as usize, channels));
        let mut first = expected("first_values");
        if sample == "edf/plus_c" {
            // neo divides the 400 mV by 65536 steps. The specification has 65535 between the
            // limits.
            for value in &mut first {
                let stored = (*value * 65536.0 / 400.0).round();
                *value = (stored + 32768.0) * 400.0 / 65535.0 - 200.0;
            }
        }
        assert_close(&[0, 1, 2].map(|row| values[[row, 0]] / unit), &first, 1e-5);
        let rate = rate.unwrap_or(expected("rate")[0]);
        assert_close(&[clock.time(0), clock.time(1)], &[expected("starts")[0], 1.0 / rate], 1e-12);
    }
    let scratch = Scratch::new();
    for (sample, link) in [(intan, "intan"), ("neuroscope/yuta", "yuta"), ("edf/plus_c", "edf")] {
        let sample = real_data(&format!("formats/{sample}"));
        std::os::unix::fs::symlink(sample, scratch.path(link)).unwrap();
    }
    assert_eq!(suggested(&scratch, "intan").wideband.unwrap().rows, 24320);
    assert_eq!(suggested(&scratch, "edf").lfp.unwrap().rows, 256);
    assert_eq!(series(&scratch.path("edf"), "analog").0.dim(), (256, 3));
    assert_eq!(suggested(&scratch, "yuta").lfp.unwrap().rows, 10);
    for (labels, count) in [("all", 77), ("sorted", 75)] {
        scratch.ok(&format!("import --spikes yuta --labels {labels} -o {labels}.h5"));
        let read = formats::read(&scratch.path(&format!("{labels}.h5")), &Feedback::default());
        assert_eq!(read.unwrap().spikes.unwrap().times.len(), count);
    }
}
