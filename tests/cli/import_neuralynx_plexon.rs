//! Neuralynx and Plexon: files with planted contents, damaged ones, and public samples against
//! neo's values.

use std::path::Path;

use formats::source::{self, Data, Options};
use recording::{Clock, Column, Feedback, Recording, Span, Voltage};
use serde_json::Value;

use crate::corruption::survives_damage;
use crate::support::{Scratch, assert_close, json_numbers, real_data};

/// Seconds since 1970 at which the planted Neuralynx session begins.
const EPOCH: u64 = 1_600_000_000;

/// A record of zeros but for some fields.
fn record(size: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut bytes = vec![0; size];
    for (at, field) in fields {
        bytes[*at..at + field.len()].copy_from_slice(field);
    }
    bytes
}

fn header(settings: &str) -> Vec<u8> {
    let text =
        format!("######## Neuralynx Data File Header\r\n{}\r\n", settings.replace(';', "\r\n"));
    record(16_384, &[(0, text.as_bytes())])
}

fn stamp(milliseconds: u64) -> [u8; 8] {
    (EPOCH * 1_000_000 + milliseconds * 1000).to_le_bytes()
}

/// Records are (ms, valid samples) at 1 kHz. Row r holds r, at 2 µV per bit.
fn ncs(input: u8, inverted: &str, records: &[(u64, u16)]) -> Vec<u8> {
    let mut bytes = header(&format!(
        "-SamplingFrequency 1000;-ADBitVolts 0.000002;-ADChannel {input};-InputInverted {inverted}"
    ));
    let mut rows = (0..i16::MAX).map(i16::to_le_bytes);
    for &(time, valid) in records {
        let samples: Vec<u8> = rows.by_ref().take(valid.into()).flatten().collect();
        bytes
            .extend(record(1044, &[(0, &stamp(time)), (16, &valid.to_le_bytes()), (20, &samples)]));
    }
    bytes
}

fn session() -> Scratch {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("day")).unwrap();
    let records = [(0, 512), (512, 488), (3000, 512)];
    scratch.write("day/CSC10.Ncs", ncs(9, "True", &records));
    scratch.write("day/CSC2.ncs", ncs(1, "False", &records));
    for (name, size, input) in [("SE1.nse", 112, 1), ("ST1.NST", 176, 2), ("TT1.ntt", 304, 4)] {
        let mut bytes = header(&format!("-ADChannel {input};-RecordSize {size}"));
        bytes.extend(record(size, &[(0, &stamp(100 + input))]));
        bytes.extend(record(size, &[(0, &stamp(3100 + input)), (12, &[3])]));
        scratch.write(&format!("day/{name}"), bytes);
    }
    let mut video = header("-RecordSize 1828");
    for (time, x, y) in [(0, 5, 6), (40, 0, 0), (80, 0, 8), (120, 9, 9)] {
        video.extend(record(1828, &[(6, &stamp(time)), (1616, &[x]), (1620, &[y])]));
    }
    scratch.write("day/VT1.nvt", video);
    let mut events = header("-RecordSize 184");
    for (time, text) in [(500, "TTL"), (1000, "Stopping Recording"), (3000, "Starting Recording")] {
        events.extend(record(184, &[(6, &stamp(time)), (16, &[7]), (56, text.as_bytes())]));
    }
    scratch.write("day/Events.nev", events);
    scratch
}

/// Two field potentials at 1 kHz with gains 2 and 500, 16 bits over 2500 mV, and a pause.
fn plx(version: u8) -> Vec<u8> {
    let counts = [40_000, 1, 1, 2].map(i32::to_le_bytes).concat();
    let range = 2500u16.to_le_bytes();
    let mut bytes = record(
        7504,
        &[(0, b"PLEX"), (4, &[version]), (136, &counts), (202, &[12, 16]), (206, &range)],
    );
    bytes.extend(record(1020, &[(0, b"sig007"), (64, &[2])]));
    bytes.extend(record(296, &[(0, b"Strobed"), (32, &[1, 1])]));
    for (number, name) in [(0, b"FP01"), (1, b"FP02")] {
        let fields = [number, 1000, 2, 1, 500].map(i32::to_le_bytes).concat();
        bytes.extend(record(296, &[(0, name), (32, &fields)]));
    }
    let blocks: [(u16, u64, u16, u16, &[i16]); 10] = [
        (5, 0, 0, 0, &[1, 2]),
        (5, 0, 1, 0, &[-1, -2, -3]),
        (1, 40, 2, 1, &[9; 4]),
        (5, 80, 0, 0, &[3]),
        (4, 100, 257, 40_000, &[]),
        (4, 120, 259, 0, &[]),
        (4, 80_000, 258, 0, &[]),
        (5, 80_000, 0, 0, &[4, 5]),
        (5, 80_000, 1, 0, &[-4, -5]),
        (1, 1 << 32, 1, 0, &[]),
    ];
    for (kind, ticks, channel, unit, samples) in blocks {
        let [low, middle, high] = [0, 16, 32].map(|shift| (ticks >> shift) as u16);
        let words = [kind, high, low, middle, channel, unit, 1, samples.len() as u16];
        bytes.extend(words.map(u16::to_le_bytes).concat());
        bytes.extend(samples.iter().flat_map(|sample| sample.to_le_bytes()));
    }
    bytes
}

fn load(path: &Path, name: &str) -> Data {
    let feedback = Feedback::default();
    let contents = source::list(path, &Options::default(), &feedback).unwrap();
    let item = contents.items.iter().find(|item| item.name == name);
    item.expect(name).load(&feedback).unwrap()
}

fn voltage(path: &Path, name: &str) -> Voltage {
    let Data::Voltage(voltage) = load(path, name) else {
        panic!("{name} is no voltage")
    };
    voltage
}

fn microvolts(voltage: &Voltage, rows: std::ops::Range<usize>) -> Vec<f64> {
    let mut block = vec![0.0; rows.len() * voltage.scale.len()];
    voltage.source.read(rows, &mut block).unwrap();
    let scales = voltage.scale.iter().cycle();
    block
        .iter()
        .zip(scales)
        .map(|(&value, scale)| f64::from(value) * scale)
        .collect()
}

fn imported(scratch: &Scratch, source: &str) -> Recording {
    scratch.ok(&format!("import {source} -o out.h5"));
    formats::read(&scratch.path("out.h5"), &Feedback::default()).unwrap()
}

fn since_epoch(times: &[f64]) -> Vec<f64> {
    times
        .iter()
        .map(|time| ((time - EPOCH as f64) * 1e6).round() / 1e3)
        .collect()
}

#[test]
fn a_neuralynx_folder_is_one_recording_on_one_clock() {
    let scratch = session();
    let recording = imported(&scratch, "day");
    let spikes = recording.spikes.unwrap();
    assert_eq!(
        spikes.channels.names,
        ["SE1.u0", "SE1.u3", "ST1.u0", "ST1.u3", "TT1.u0", "TT1.u3"]
    );
    assert_eq!(spikes.channels.electrodes.unwrap(), [1, 1, 2, 2, 4, 4]);
    assert_eq!(since_epoch(&spikes.times), [101.0, 102.0, 104.0, 3101.0, 3102.0, 3104.0]);
    assert_eq!(spikes.units, [0, 2, 4, 1, 3, 5]);
    let lfp = recording.lfp.unwrap();
    assert_eq!(lfp.channels.names, ["CSC2", "CSC10"]);
    assert_eq!(lfp.rows, 1512);
    assert_eq!(since_epoch(&[999, 1000].map(|row| lfp.clock.time(row))), [999.0, 3000.0]);
    let across = microvolts(&voltage(&scratch.path("day"), "CSC2"), 999..1001);
    assert_close(&across, &[1998.0, -1998.0, 2000.0, -2000.0], 1e-9);
    let position = recording.behavior.unwrap().values;
    assert!(position.row(1).iter().all(|value| value.is_nan()));
    assert_eq!(position.row(2).to_vec(), [0.0, 8.0]);
    let pause = Span { start: EPOCH as f64 + 1.0, stop: EPOCH as f64 + 3.0 };
    assert_eq!(imported(&session(), "--spikes day").invalid, [pause]);
    let Data::Table(events) = load(&scratch.path("day/Events.nev"), "Events") else {
        panic!()
    };
    assert!(matches!(&events[2].1, Column::Numbers(words) if words == &[7.0; 3]));
}

#[test]
fn neuralynx_channels_that_do_not_fit_are_named() {
    let scratch = session();
    scratch.write("day/CSC3.ncs", ncs(2, "False", &[]));
    scratch
        .ok("import day -o out.h5")
        .assert_says(&["no records", "CSC3.ncs"]);
    scratch.write("day/CSC3.ncs", ncs(2, "False", &[(0, 512), (600, 488), (3000, 512)]));
    scratch.fails("import day -o other.h5", 1, &["CSC3.ncs", "not sampled as the other"]);
}

#[test]
fn plexon_gains_follow_the_version() {
    let scratch = Scratch::new();
    for (version, gain) in
        [(101, 5e6 / 2048.0 / 2000.0), (102, 5e6 / 2048e3), (106, 2.5e6 / 32768e3)]
    {
        scratch.write("a.plx", plx(version));
        let expected = [2.0, -2.0, 3.0, -3.0, 4.0, -4.0].map(|value| value * gain);
        assert_close(&microvolts(&voltage(&scratch.path("a.plx"), "FP"), 1..4), &expected, 1e-12);
    }
}

#[test]
fn plexon_spikes_fragments_and_words_share_a_clock() {
    let scratch = Scratch::new();
    scratch.write("a.PLX", plx(106));
    let recording = imported(&scratch, "a.PLX");
    let spikes = recording.spikes.unwrap();
    assert_eq!(spikes.channels.names, ["e1.u0", "sig007.u1"]);
    assert_eq!(spikes.times, [0.001, 107_374.182_4]);
    let clock = recording.lfp.unwrap().clock;
    assert_close(&[2, 3].map(|row| clock.time(row)), &[0.002, 2.0], 1e-9);
    assert_eq!(recording.invalid, [Span { start: 0.003, stop: 2.0 }]);
    let Data::Table(words) = load(&scratch.path("a.PLX"), "events/Strobed") else {
        panic!()
    };
    assert!(matches!(&words[1].1, Column::Numbers(words) if words == &[40_000.0]));
}

#[test]
fn damaged_files_are_read_or_refused() {
    let scratch = session();
    for file in ["CSC2.ncs", "SE1.nse", "VT1.nvt", "Events.nev"] {
        survives_damage(&scratch, &format!("day/{file}"), "import day -o out.h5", 15);
    }
    scratch.write("a.plx", plx(106));
    survives_damage(&scratch, "a.plx", "import a.plx -o out.h5", 40);
}

fn expected(folder: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(folder.join("EXPECT.json")).unwrap()).unwrap()
}

/// `unit` is the microvolts in the unit of the expected values.
fn check_stream(voltage: &Voltage, expected: &Value, unit: f64) {
    let mut row = 0;
    let starts = json_numbers(&expected["starts"]);
    for (samples, start) in json_numbers(&expected["samples"]).into_iter().zip(starts) {
        assert!((voltage.clock.time(row) - start).abs() < 1e-6);
        row += samples as usize;
    }
    assert_eq!(voltage.rows, row);
    for (own, value) in microvolts(voltage, 0..3)
        .iter()
        .zip(json_numbers(&expected["first_values"]))
    {
        assert!((own / unit / value - 1.0).abs() < 1e-6, "{own} against {value}");
    }
}

fn run_suggestion(path: &Path) {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(path, scratch.path("sample")).unwrap();
    let said = scratch.ok("inspect sample").stdout;
    let (_, command) = said.rsplit_once("msdecode import ").expect(&said);
    scratch.ok(&format!("import {}", command.lines().next().unwrap()));
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn public_neuralynx_samples_give_their_expected_values() {
    // neo gives the header's rate. The timestamps of v402 and v540 show another.
    for (sample, stream, name, rate) in [
        ("unfilled_records", 0, "unfilledSplitRecords", 29_411.0),
        ("v402", 0, "CSC14_trunc", 1e6 / 35.0),
        ("v540", 0, "CSC5_trunc", 512e6 / 503_316.5),
        ("v641_three_rates", 0, "CSC1_truncated", 32_000.0),
        ("v641_three_rates", 1, "LFP4_truncated", 2666.67),
        ("v641_three_rates", 2, "WE1_truncated", 2000.0),
    ] {
        let folder = real_data("formats/neuralynx").join(sample);
        let voltage = voltage(&folder, name);
        check_stream(&voltage, &expected(&folder)["streams"][stream], 1.0);
        assert_close(&[1.0 / voltage.clock.since(voltage.clock.time(0), 1) / rate], &[1.0], 1e-7);
        run_suggestion(&folder);
    }
    let folder = real_data("formats/neuralynx/v563_tetrode");
    let expected = expected(&folder);
    let Data::Spikes(spikes) = load(&folder, "spikes") else { panic!() };
    assert_eq!(spikes.channels.names, ["TT1.u0"]);
    assert_eq!(expected["TT1.ntt"]["spikes"], spikes.times.len());
    assert_eq!(expected["TT1.ntt"]["first_s"], spikes.times[0]);
    let scratch = Scratch::new();
    scratch.copy(folder.join("VT1.nvt"));
    let position = imported(&scratch, "VT1.nvt").behavior.unwrap();
    assert_eq!(expected["VT1.nvt"]["rows"], position.rows());
    assert_eq!(expected["VT1.nvt"]["first_s"], position.clock.time(0));
    assert_eq!(json_numbers(&expected["VT1.nvt"]["first_xy"]), position.values.row(0).to_vec());
    run_suggestion(&folder);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn the_public_plexon_sample_gives_its_expected_values() {
    let folder = real_data("formats/plexon/file3");
    let path = folder.join("File_plexon_3.plx");
    let expected = expected(&folder);
    let voltage = voltage(&path, "V");
    check_stream(&voltage, &expected["streams"][0], 1e3);
    assert_eq!(voltage.clock, Clock::Regular { rate: 1000.0, start: 0.0 });
    let Data::Spikes(spikes) = load(&path, "spikes") else { panic!() };
    assert_eq!(expected["neo_spike_channels"], spikes.channels.len());
    for unit in 0..spikes.channels.len() {
        let count = spikes
            .units
            .iter()
            .filter(|&&own| own as usize == unit)
            .count();
        let name = spikes.channels.names[unit].trim_end_matches(".u0");
        assert_eq!(expected["spikes_by_channel"][name], count, "{name}");
    }
    run_suggestion(&path);
}
