//! Blackrock NEV and NSx: files with planted contents, damaged ones, and public samples against
//! neo's values.

use std::path::Path;

use formats::source::{self, Contents, Data, Item, Options, Role, Values};
use recording::{Clock, Feedback, Spikes, Voltage};

use crate::corruption::survives_damage;
use crate::support::{Scratch, assert_close, json_numbers, real_data};

/// A record of zeros but for some fields.
fn record(size: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = vec![0; size];
    fields
        .iter()
        .for_each(|(at, field)| bytes[*at..at + field.len()].copy_from_slice(field));
    bytes
}

/// Packets are (ticks of 30 kHz, electrode, unit). Electrode 1 has 250 nV a bit, and 129 is an
/// analog input.
pub fn nev(major: u8, packets: &[(u64, u16, u8)]) -> Vec<u8> {
    let (mark, width) = if major == 3 { (b"BREVENTS", 8) } else { (b"NEURALEV", 4) };
    let sizes = [400u32, 16, 30_000].map(u32::to_le_bytes).concat();
    let mut bytes = record(336, &[(0, mark), (8, &[major]), (12, &sizes), (332, &[2])]);
    for (electrode, gain) in [(1, 250u16), (129, 21516)] {
        bytes.extend(record(32, &[(0, b"NEUEVWAV"), (8, &[electrode]), (12, &gain.to_le_bytes())]));
    }
    for (ticks, id, unit) in packets {
        bytes.extend(record(
            16,
            &[
                (0, &ticks.to_le_bytes()[..width]),
                (width, &id.to_le_bytes()),
                (width + 2, &[*unit]),
            ],
        ));
    }
    bytes
}

/// Packets are (ticks, rows) at 1 kHz. Row r holds r on electrode 1, 7 on an analog input, and −r
/// on electrode 5.
pub fn nsx(major: u8, resolution: u32, packets: &[(u64, u32)]) -> Vec<u8> {
    let (mark, width) = if major == 3 { (b"BRSMPGRP", 8) } else { (b"NEURALCD", 4) };
    let clock = [30, resolution].map(u32::to_le_bytes).concat();
    let mut bytes = record(
        314,
        &[
            (0, mark),
            (8, &[major]),
            (10, &512u32.to_le_bytes()),
            (286, &clock),
            (310, &[3]),
        ],
    );
    for (id, label, range, unit) in [
        (1, "chan1", [-32764i16, 32764, -8191, 8191], "uV"),
        (129, "force", [-1000, 1000, -5000, 5000], "mV"),
        (5, "chan5", [-1000, 1000, 0, 1000], "uV"),
    ] {
        let range = range.map(i16::to_le_bytes).concat();
        bytes.extend(record(
            66,
            &[
                (0, b"CC"),
                (2, &[id]),
                (4, label.as_bytes()),
                (22, &range),
                (30, unit.as_bytes()),
            ],
        ));
    }
    let mut rows = (0..).map(|row: i16| [row, 7, -row].map(i16::to_le_bytes).concat());
    for (ticks, count) in packets {
        bytes.extend([&[1], &ticks.to_le_bytes()[..width], &count.to_le_bytes()].concat());
        bytes.extend(rows.by_ref().take(*count as usize).flatten());
    }
    bytes
}

/// Specification 2.1, with the one row 8, 2 on electrodes 1 and 129.
fn bare_nsx() -> Vec<u8> {
    record(
        44,
        &[
            (0, b"NEURALSG"),
            (24, &[30]),
            (28, &[2]),
            (32, &[1]),
            (36, &[129]),
            (40, &[8, 0, 2]),
        ],
    )
}

fn list(path: &Path) -> (Contents, String) {
    let feedback = Feedback::default();
    let contents = source::list(path, &Options::default(), &feedback).unwrap();
    (contents, feedback.take_notes().join("\n"))
}

fn list_bytes(bytes: &[u8]) -> (Contents, String) {
    let scratch = Scratch::new();
    scratch.write("file", bytes);
    list(&scratch.path("file"))
}

fn roles(contents: &Contents) -> Vec<(&str, Option<Role>)> {
    contents
        .items
        .iter()
        .map(|item| (item.name.as_str(), item.role))
        .collect()
}

fn spikes(item: &Item) -> Spikes {
    let Ok(Data::Spikes(spikes)) = item.load(&Feedback::default()) else {
        panic!("{} is not spikes", item.name)
    };
    spikes
}

fn microvolts(voltage: &Voltage) -> Vec<f64> {
    let mut block = vec![0.0; voltage.rows * voltage.scale.len()];
    voltage.source.read(0..voltage.rows, &mut block).unwrap();
    block
        .iter()
        .zip(voltage.scale.iter().cycle())
        .map(|(value, scale)| f64::from(*value) * scale)
        .collect()
}

/// The clock, the number of channels, and all microvolts row by row, of neural or analog channels.
fn signal(item: &Item) -> (Clock, usize, Vec<f64>) {
    match item.load(&Feedback::default()).unwrap() {
        Data::Voltage(voltage) => {
            (voltage.clock.clone(), voltage.scale.len(), microvolts(&voltage))
        }
        Data::Matrix(source::Matrix {
            values: Values::Stored(stored), clock: Some(clock), ..
        }) => (clock, stored.shape().1, stored.load().unwrap().into_iter().collect()),
        _ => panic!("{} is not a signal", item.name),
    }
}

fn planted(rows: usize) -> Vec<f64> {
    (0..rows)
        .flat_map(|row| [0.25 * row as f64, 500.0 - 0.5 * row as f64])
        .collect()
}

const EVENTS: [(u64, u16, u8); 7] = [
    (30_000, 2, 1),
    (3, 0xffff, 0),
    (29_970, 1, 0),
    (33_000, 129, 0),
    (36_000, 0, 1),
    (39_000, 1, 255),
    (45_000, 2, 1),
];

#[test]
fn spikes_are_parted_from_noise_analog_inputs_and_events() {
    for major in [2, 3] {
        let (contents, _) = list_bytes(&nev(major, &EVENTS));
        assert_eq!(
            roles(&contents),
            [
                ("spikes", Some(Role::Spikes)),
                ("analog_crossings", None),
                ("digital", None),
                ("annotations", None)
            ]
        );
        let spikes = spikes(&contents.items[0]);
        assert_eq!((spikes.times, spikes.units), (vec![1.0, 0.999, 1.5], vec![1, 0, 1]));
        assert_eq!(spikes.channels.names, ["e1.u0", "e2.u1"]);
        assert_eq!(spikes.channels.electrodes, Some(vec![1, 2]));
    }
}

#[test]
fn a_pause_is_a_gap_in_the_clock() {
    for major in [2, 3] {
        let (contents, _) =
            list_bytes(&nsx(major, 30_000, &[(30_000, 2), (30_060, 1), (90_000, 2)]));
        assert_eq!(roles(&contents), [("neural", Some(Role::Lfp)), ("analog", None)]);
        let (Clock::Times(times), 2, values) = signal(&contents.items[0]) else {
            panic!("the pause is lost")
        };
        assert_close(&times, &[1.0, 1.001, 1.002, 3.0, 3.001], 1e-12);
        assert_eq!(values, planted(5));
        assert_eq!(signal(&contents.items[1]).2, [35_000.0; 5]);
    }
}

#[test]
fn a_reset_starts_a_segment() {
    let (contents, notes) = list_bytes(&nsx(2, 30_000, &[(90_000, 1), (3000, 3), (300, 2)]));
    assert!(notes.contains("2 segments") && notes.contains("lone sample"), "{notes}");
    assert_eq!(contents.items[2].name, "segment2/neural");
    assert_eq!(
        signal(&contents.items[2]),
        (Clock::Regular { rate: 1000.0, start: 0.01 }, 2, planted(6)[8..].to_vec())
    );
    let (contents, _) = list_bytes(&nev(2, &[(60_000, 1, 0), (300, 1, 0), (600, 1, 0)]));
    assert_eq!(
        contents
            .items
            .iter()
            .map(|item| spikes(item).times)
            .collect::<Vec<_>>(),
        [vec![2.0], vec![0.01, 0.02]]
    );
}

#[test]
fn a_packet_a_sample_follows_the_drift_of_its_clock() {
    let packets: Vec<_> = (0..500)
        .map(|row| (1_700_000_000_000_000_000 + row * 1_005_000, 1))
        .collect();
    let (clock, _, values) = signal(&list_bytes(&nsx(3, 1_000_000_000, &packets)).0.items[0]);
    assert_eq!(values, planted(500));
    let (read, stamped): (Vec<_>, Vec<_>) = (0..500)
        .map(|row| (clock.since(1.7e9, row), row as f64 * 1.005e-3))
        .unzip();
    assert_close(&read, &stamped, 0.251e-3);
}

#[test]
fn an_unfinished_file_is_read_as_far_as_it_goes() {
    let mut bytes = nsx(2, 30_000, &[(0, 10)]);
    let (contents, notes) = list_bytes(&bytes[..bytes.len() - 7]);
    assert!(notes.contains("8 of 10 samples"), "{notes}");
    assert_eq!(signal(&contents.items[0]).2, planted(8));
    bytes[512 + 5] = 0;
    let (contents, notes) = list_bytes(&bytes);
    assert!(notes.contains("not closed"), "{notes}");
    assert_eq!(signal(&contents.items[0]).2, planted(10));
}

#[test]
fn the_oldest_specification_takes_its_gains_from_the_nev() {
    let scratch = Scratch::new();
    scratch.write("a.ns2", bare_nsx());
    assert!(list(&scratch.path("a.ns2")).1.contains("not µV"));
    scratch.write("a.nev", nev(2, &[]));
    let (contents, _) = list(&scratch.path("a.ns2"));
    assert_close(
        &[signal(&contents.items[0]).2, signal(&contents.items[1]).2].concat(),
        &[2.0, 305.185094],
        1e-9,
    );
}

#[test]
fn import_joins_spikes_voltage_and_analog_inputs() {
    let scratch = Scratch::new();
    scratch.write("a.nev", nev(2, &EVENTS));
    scratch.write("a.ns2", nsx(2, 30_000, &[(0, 2000)]));
    scratch
        .ok("import --spikes a.nev --lfp a.ns2 --behavior a.ns2:analog -o a.h5")
        .assert_says(&["1 of 4 spikes"]);
    let recording = formats::read(&scratch.path("a.h5"), &Feedback::default()).unwrap();
    assert_eq!(recording.spikes.unwrap().times.len(), 3);
    assert_eq!(microvolts(&recording.lfp.unwrap()), planted(2000));
    assert_eq!(recording.behavior.unwrap().channels.names, ["force"]);
    scratch.write("b.nev", nev(2, &[(5, 0, 1)]));
    scratch.fails("import --spikes b.nev -o b.h5", 1, &["b.nev", "no spikes"]);
    scratch.write("c.ns2", record(40, &[(0, b"NEURALSG"), (24, &[30]), (28, &[1]), (32, &[129])]));
    scratch.fails("import --lfp c.ns2 -o c.h5", 1, &["analog inputs only"]);
}

#[test]
fn damaged_files_are_read_or_refused() {
    let scratch = Scratch::new();
    for (file, bytes, flag) in [
        ("a.nev", nev(2, &EVENTS), "spikes"),
        ("b.nev", nev(3, &EVENTS), "spikes"),
        ("a.ns2", bare_nsx(), "lfp"),
        ("b.ns2", nsx(2, 30_000, &[(0, 9), (900, 9)]), "lfp"),
        ("c.ns2", nsx(3, 30_000, &[(0, 1), (30, 1), (900, 9)]), "lfp"),
    ] {
        scratch.write(file, bytes);
        survives_damage(&scratch, file, &format!("import --{flag} {file} -o out.h5"), 40);
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn public_samples_give_their_expected_values() {
    for sample in
        "limblab_nev limblab_ns2 mne_nsx spec21_l101210 spec23_pause spec23_reset spec30_nev"
            .split(' ')
    {
        let folder = real_data("formats/blackrock").join(sample);
        let expected: serde_json::Value =
            serde_json::from_slice(&std::fs::read(folder.join("EXPECT.json")).unwrap()).unwrap();
        for (file, expected) in expected["files"].as_object().unwrap() {
            let labels = Some(["unsorted", "sorted", "noise"].map(String::from).to_vec());
            let listed = source::list(
                &folder.join(file),
                &Options { labels, ..Options::default() },
                &Feedback::default(),
            );
            match file.as_str() {
                "test_NEURALSG_raw.ns3" => {
                    assert!(listed.err().unwrap().cause.contains("malformed"))
                }
                "datafile001.nev" => {
                    assert!(
                        listed.unwrap().items[0]
                            .problem
                            .as_ref()
                            .unwrap()
                            .contains("39139 digital")
                    )
                }
                _ if file.ends_with("nev") => check_spikes(&listed.unwrap(), &expected["direct"]),
                _ => check_signals(&listed.unwrap(), expected),
            }
        }
    }
}

fn check_spikes(contents: &Contents, expected: &serde_json::Value) {
    let segments: Vec<Spikes> = contents
        .items
        .iter()
        .filter(|item| item.role.is_some())
        .map(spikes)
        .collect();
    assert_eq!(expected["n_backward_steps_spikes"], segments.len() - 1);
    let mut trains = std::collections::BTreeMap::<&str, Vec<f64>>::new();
    for spikes in &segments {
        for (&time, &unit) in spikes.times.iter().zip(&spikes.units) {
            trains
                .entry(&spikes.channels.names[unit as usize])
                .or_default()
                .push(time);
        }
    }
    assert_eq!(expected["n_electrode_unit_pairs"], trains.len());
    assert_eq!(expected["n_spikes"], trains.values().map(Vec::len).sum::<usize>());
    for unit in expected["first3"].as_array().unwrap() {
        let train = &trains[unit["id"]
            .as_str()
            .unwrap()
            .replace("ch", "e")
            .replace('#', ".u")
            .as_str()];
        assert_eq!(unit["n_spikes"], train.len());
        assert_close(&train[..1], &json_numbers(&unit["first_spike_s"]), 1e-12);
    }
}

fn check_signals(contents: &Contents, expected: &serde_json::Value) {
    let mut stretches = Vec::new();
    for item in &contents.items {
        let (clock, channels, values) = signal(item);
        assert_eq!(expected["direct"]["n_channels"], channels);
        assert_eq!(
            item.role.is_some(),
            expected["direct"]["rate_hz"] == 2000.0,
            "only the .ns3 samples are neural"
        );
        assert_close(
            &[clock.interval().unwrap().recip()],
            &json_numbers(&expected["direct"]["rate_hz"]),
            1e-6,
        );
        for run in clock.runs(values.len() / channels, 1.5) {
            let first: Vec<f64> = run
                .clone()
                .take(5)
                .map(|row| values[row * channels])
                .collect();
            stretches.push((clock.time(run.start), run.len(), first));
        }
    }
    assert_eq!(expected["neo"]["n_segments"], stretches.len());
    for ((start, rows, first), neo) in stretches
        .iter()
        .zip(expected["neo"]["signals"].as_array().unwrap())
    {
        // neo drops the last row of specification 2.1, so there the file's size is the reference.
        assert_eq!(
            expected["direct"]
                .get("n_samples")
                .unwrap_or(&neo["n_samples"])
                .as_f64(),
            Some(*rows as f64)
        );
        assert_close(&[*start], &json_numbers(&neo["start_s"]), 1e-12);
        assert_close(first, &json_numbers(&neo["first5_ch0_uV"]), 1e-6);
    }
}

#[test]
fn a_pause_is_invalid_time() {
    let scratch = Scratch::new();
    let pause = [(3000, 1, 1), (30_000, 0xfff9, 2), (90_000, 0xfff9, 3), (93_000, 1, 1)];
    scratch.write("marked.nev", nev(3, &pause));
    scratch.write("plain.nev", nev(2, &[(3000, 1, 1), (93_000, 1, 1)]));
    scratch.write("plain.ns2", nsx(2, 30_000, &[(0, 1000), (90_000, 100), (93_060, 100)]));
    for sources in ["marked.nev", "plain.nev --lfp plain.ns2"] {
        scratch.ok(&format!("import {sources} -o out.h5"));
        let recording = formats::read(&scratch.path("out.h5"), &Feedback::default()).unwrap();
        assert_eq!(recording.invalid, [recording::Span { start: 1.0, stop: 3.0 }]);
    }
}
