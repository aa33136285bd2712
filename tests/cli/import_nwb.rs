//! NWB and other HDF5 files: what pynwb and h5py wrote (tests/formats/write_nwb.py), and public
//! samples.

use std::path::{Path, PathBuf};

use formats::source::{self, Contents, Data, Item, Matrix, Options, Role, Values};
use recording::{Clock, Column, Feedback, Voltage};
use serde_json::Value;

use crate::corruption::survives_damage;
use crate::support::{Scratch, assert_close, json_numbers, project_file, real_data};

fn fixture(name: &str) -> PathBuf {
    project_file("tests/formats").join(name)
}

fn list(path: &Path, options: &Options) -> Contents {
    source::list(path, options, &Feedback::default()).unwrap()
}

fn item<'a>(contents: &'a Contents, name: &str) -> &'a Item {
    contents
        .items
        .iter()
        .find(|item| item.name == name)
        .unwrap_or_else(|| panic!("no item {name}"))
}

fn load(contents: &Contents, name: &str) -> Data {
    item(contents, name).load(&Feedback::default()).unwrap()
}

fn refusal(contents: &Contents, name: &str) -> String {
    match item(contents, name).load(&Feedback::default()) {
        Ok(Data::Matrix(Matrix { values: Values::Stored(stored), .. })) => {
            stored.load().unwrap_err().cause
        }
        Ok(_) => panic!("{name} was read"),
        Err(error) => error.cause,
    }
}

/// Row by row.
fn microvolts(voltage: &Voltage, rows: std::ops::Range<usize>) -> Vec<f64> {
    let mut block = vec![0.0; rows.len() * voltage.scale.len()];
    voltage.source.read(rows, &mut block).unwrap();
    block
        .iter()
        .zip(voltage.scale.iter().cycle())
        .map(|(&value, scale)| f64::from(value) * scale)
        .collect()
}

#[test]
fn voltage_is_converted_oriented_and_without_its_sync_channel() {
    let contents = list(&fixture("session.nwb"), &Options::default());
    let Data::Voltage(raw) = load(&contents, "acquisition/raw") else {
        panic!()
    };
    assert_eq!(raw.channels.electrodes, Some(vec![12, 10]));
    assert_eq!(raw.clock, Clock::Regular { rate: 30000.0, start: 1.5 });
    // The offset is added after the channel's own conversion.
    assert_close(&microvolts(&raw, 1..2), &[0.75, 32773.0 * 0.5 - 8192.0], 1e-2);

    let name = "processing/ecephys/LFP/channels_first";
    let Data::Voltage(lfp) = load(&contents, name) else { panic!() };
    assert_eq!((item(&contents, name).role, lfp.rows), (Some(Role::Lfp), 10));
    assert_close(&microvolts(&lfp, 3..5), &[3.0, 13.0, 4.0, 14.0], 1e-5);
}

#[test]
fn a_plain_series_is_voltage_only_when_named_as_such() {
    let contents = list(
        &fixture("session.nwb"),
        &Options { role: Some(Role::Lfp), ..Options::default() },
    );
    assert_eq!(item(&contents, "acquisition/emg").role, None);
    let Data::Voltage(emg) = load(&contents, "acquisition/emg") else {
        panic!()
    };
    assert_close(&microvolts(&emg, 20..21), &[1000.0 * (1_f64.sin() + 2.0)], 1e-3);
}

#[test]
fn units_behavior_and_trials_are_read() {
    let contents = list(&fixture("session.nwb"), &Options::default());
    let Data::Spikes(spikes) = load(&contents, "units") else { panic!() };
    assert_eq!(spikes.channels.names, ["u7", "u9", "u4"]);
    assert_eq!(spikes.channels.electrodes, Some(vec![12, 10, 11]));
    assert_eq!(
        spikes.times.len(),
        (0..=400)
            .filter(|&i| (f64::from(i) / 20.0).sin().abs() > 0.3)
            .count()
    );
    assert!(
        spikes
            .times
            .iter()
            .zip(&spikes.units)
            .all(|(time, &unit)| unit == u32::from(time.sin() < 0.0))
    );

    let Data::Matrix(hand) = load(&contents, "processing/behavior/Position/hand") else {
        panic!()
    };
    let Values::Held(values) = hand.values else { panic!() };
    assert_eq!(hand.channels.unwrap().names, ["hand_x", "hand_y"]);
    assert_close(&values.row(20).to_vec(), &[1_f64.sin(), 0.01], 1e-7);

    let Data::Trials(trials) = load(&contents, "intervals/trials") else {
        panic!()
    };
    assert_eq!((trials.start, trials.stop), (vec![1.0, 3.0], vec![2.0, 4.5]));
    assert_eq!(trials.columns.keys().collect::<Vec<_>>(), ["id", "side"]);
}

#[test]
fn other_hdf5_files_give_matrices_lists_and_records() {
    let contents = list(&fixture("plain.h5"), &Options::default());
    for name in ["sorted", "ragged"] {
        let Data::Cells { times, .. } = load(&contents, name) else {
            panic!()
        };
        assert_eq!(times, [vec![0.5, 1.5], vec![0.25]]);
    }
    let Data::Table(columns) = load(&contents, "records") else {
        panic!()
    };
    assert_eq!(columns[1], ("x".to_owned(), Column::Numbers(vec![3.0, 4.0])));
    let Data::Matrix(Matrix { values: Values::Stored(stored), .. }) =
        load(&contents, "rig/voltage")
    else {
        panic!()
    };
    assert_eq!(stored.load().unwrap()[[1, 2]], 12.0);

    assert!(
        contents
            .items
            .iter()
            .all(|item| !item.name.contains("loop"))
    );
    assert!(refusal(&contents, "rig/lost").contains("cannot be read"));
    assert!(refusal(&contents, "packed").contains("Zstandard"));
    assert!(refusal(&contents, "unwritten").contains("0 bytes"));
}

#[test]
fn an_nwb_file_decodes_directly_as_it_does_imported() {
    let scratch = Scratch::new();
    scratch.copy(fixture("session.nwb"));
    // The few samples of voltage share no span with the rest.
    let file = hdf5::File::open_rw(scratch.path("session.nwb")).unwrap();
    for voltage in ["acquisition/raw", "processing/ecephys"] {
        file.unlink(voltage).unwrap();
    }
    file.close().unwrap();
    scratch.ok("import --spikes session.nwb --behavior session.nwb -o out.h5");
    let score = |file| {
        let decoder = "--decoder wiener --step 50ms --history 50ms";
        let line = format!("crossval {file} {decoder} --folds 2 --per-fold --targets hand_x");
        scratch.table(&line).numbers("cc")
    };
    assert_eq!(score("session.nwb"), score("out.h5"));

    // One unit fires at each sample where hand_x = sin t is above 0.3, and the other where it is
    // below -0.3. The best linear estimate from one bin is nearly the difference of their counts.
    // The steps begin at the first spike, which is at sample 7.
    let expected = [8..=203, 204..=400].map(|samples| {
        let hand = samples.map(|sample| (f64::from(sample) / 20.0).sin());
        let difference = hand
            .clone()
            .map(|x| f64::from(x > 0.3) - f64::from(x < -0.3));
        numerics::stats::correlation(hand, difference)
    });
    assert_close(&score("out.h5"), &expected, 5e-4);
}

#[test]
fn damaged_files_are_read_or_refused() {
    let scratch = Scratch::new();
    scratch.copy(fixture("session.nwb"));
    survives_damage(
        &scratch,
        "session.nwb",
        "import --spikes session.nwb --behavior session.nwb -o out.h5",
        30,
    );
    scratch.copy(fixture("plain.h5"));
    survives_damage(&scratch, "plain.h5", "inspect plain.h5", 30);
}

fn check_series(data: Data, expected: &Value) {
    let mut shape = json_numbers(&expected["shape"]);
    if expected.get("stored_as").is_some() {
        shape.reverse();
    }
    let (rows, columns, clock, first, wanted): (_, _, _, Vec<f64>, Vec<f64>) = match data {
        Data::Voltage(voltage) => {
            let columns = voltage.scale.len();
            let first = microvolts(&voltage, 0..5)
                .into_iter()
                .step_by(columns)
                .collect();
            (
                voltage.rows,
                columns,
                voltage.clock,
                first,
                json_numbers(&expected["first5_ch0_uV"]),
            )
        }
        Data::Matrix(Matrix { values: Values::Held(values), clock, .. }) => {
            let conversion = expected["conversion"].as_f64().unwrap();
            let wanted = json_numbers(&expected["first5_col0_raw"])
                .iter()
                .map(|raw| raw * conversion)
                .collect();
            (
                values.nrows(),
                values.ncols(),
                clock.unwrap(),
                values.column(0).to_vec()[..5].to_vec(),
                wanted,
            )
        }
        _ => panic!("not a series"),
    };
    assert_eq!([rows as f64, columns as f64], [shape[0], shape.get(1).copied().unwrap_or(1.0)]);
    // Voltage passes through 32-bit floats.
    assert_close(
        &first,
        &wanted,
        1e-7 * wanted.iter().fold(0.0, |most, value| value.abs().max(most)),
    );
    assert_close(&[clock.time(0)], &json_numbers(&expected["start_s"]), 1e-12);
    match clock {
        Clock::Regular { rate, .. } => {
            assert_close(&[rate], &json_numbers(&expected["rate_hz"]), 1e-9)
        }
        Clock::Times(times) => assert_eq!(expected["n_timestamps"], times.len()),
    }
}

fn check_units(data: Data, expected: &Value) {
    let Data::Spikes(spikes) = data else { panic!("not spikes") };
    assert_eq!(expected["n_units"], spikes.channels.len());
    assert_eq!(expected["n_spikes"], spikes.times.len());
    for (unit, expected) in (0..).zip(expected["first3"].as_array().unwrap()) {
        let own: Vec<f64> = spikes
            .times
            .iter()
            .zip(&spikes.units)
            .filter(|(_, u)| **u == unit)
            .map(|(t, _)| *t)
            .collect();
        assert_eq!(spikes.channels.names[unit as usize], format!("u{}", expected["id"]));
        assert_eq!(expected["n_spikes"], own.len());
        assert_eq!(expected["first_spike_s"], own[0]);
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn public_samples_give_their_expected_values() {
    let folders: Vec<_> = real_data("formats/nwb")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(folders.len() >= 9);
    for folder in folders {
        println!("{}", folder.display());
        let expected: Value =
            serde_json::from_slice(&std::fs::read(folder.join("EXPECT.json")).unwrap()).unwrap();
        let contents = list(&folder.join(expected["file"].as_str().unwrap()), &Options::default());
        for (name, series) in expected["series"].as_object().unwrap() {
            check_series(load(&contents, name), series);
        }
        for (name, units) in expected["units"].as_object().unwrap() {
            match units["index_dtype"] == "object" {
                true => assert!(refusal(&contents, name).contains("NWB 2.0b")),
                false => check_units(load(&contents, name), units),
            }
        }
        if let Some(count) = expected.get("n_trials") {
            let Data::Trials(trials) = load(&contents, "intervals/trials") else {
                panic!("not trials")
            };
            assert_eq!(*count, trials.start.len());
        }
    }
}
