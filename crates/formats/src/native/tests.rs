//! Recordings survive a round trip, and files from other writers are read or clearly refused.

use std::path::Path;
use std::sync::Arc;

use hdf5::types::FixedAscii;
use ndarray::{Array2, array};
use recording::{
    Channels, Clock, Column, Feedback, Recording, Result, Spikes, Stream, Trials, Voltage,
};

use crate::h5::write;

fn read(path: &Path) -> Result<Recording> {
    crate::read(path, &Feedback::default())
}

fn samples(voltage: &Voltage) -> Vec<f32> {
    let mut block = vec![0.0; (voltage.rows - 1) * voltage.scale.len()];
    voltage.source.read(1..voltage.rows, &mut block).unwrap();
    block
}

fn example() -> Recording {
    let voltage = |step: f32, scale: [f64; 2]| Voltage {
        rows: 140_000,
        clock: Clock::Regular { rate: 3e4, start: 1.7e9 },
        channels: Channels::of_electrodes(vec![4, 9]),
        scale: scale.to_vec(),
        source: Arc::new(Array2::from_shape_fn((140_000, 2), |(i, j)| {
            step * (i % 999) as f32 - j as f32
        })),
    };
    let columns = [
        ("cue", Column::Text(vec!["links".into(), "größer".into()])),
        ("reward", Column::Numbers(vec![0.1, 0.0])),
        ("target", Column::Vectors(array![[1.0, 2.0], [3.0, 4.1]].reversed_axes())),
    ];
    Recording {
        start: Some(0.5),
        spikes: Some(Spikes {
            times: vec![0.3, 0.1],
            units: vec![1, 0],
            channels: Channels::named(["a", "β"]),
        }),
        fields: Some(Stream {
            values: Array2::from_shape_fn((3000, 2), |(i, j)| i as f64 / 3.0 + j as f64),
            clock: Clock::Times((0..3000).map(|i| f64::from(i) * 0.05).collect()),
            channels: Channels::of_bands(&[4], &["theta", "alpha"]),
        }),
        wideband: Some(voltage(1.0, [0.25, 0.25])),
        lfp: Some(voltage(0.1, [1.0, 2.0])),
        trials: Some(Trials {
            start: vec![0.0, 1.0],
            stop: vec![1.0, 2.0],
            columns: columns
                .map(|(name, column)| (name.to_owned(), column))
                .into(),
        }),
        ..Recording::default()
    }
}

#[test]
fn a_round_trip_keeps_every_value_and_byte() {
    let folder = tempfile::tempdir().unwrap();
    let first = folder.path().join("a.h5");
    let second = folder.path().join("b.h5");
    let original = example();
    crate::write(&first, &original).unwrap();
    let copy = read(&first).unwrap();
    assert_eq!((copy.start, copy.stop), (Some(0.5), None));
    assert_eq!(
        (&copy.spikes, &copy.fields, &copy.trials),
        (&original.spikes, &original.fields, &original.trials)
    );
    assert_eq!(copy.voltages().count(), 2);
    for ((_, a), (_, b)) in copy.voltages().zip(original.voltages()) {
        assert_eq!(
            (&a.clock, &a.channels, &a.scale, samples(a)),
            (&b.clock, &b.channels, &b.scale, samples(b))
        );
    }
    // HDF5's timestamps count seconds.
    std::thread::sleep(std::time::Duration::from_millis(1100));
    crate::write(&second, &copy).unwrap();
    assert!(std::fs::read(first).unwrap() == std::fs::read(second).unwrap());
}

#[test]
fn a_bare_file_gets_default_names() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let fill = |root: &hdf5::Group| {
        let spikes = write::group(root, "spikes")?;
        let behavior = write::group(root, "behavior")?;
        write::list(&spikes, "times", &[1_u8, 2])?;
        write::list(&spikes, "units", &[1.0_f32, 0.0])?;
        let fields = write::group(root, "fields")?;
        write::list(&fields, "electrodes", &[7_i16])?;
        write::list(&fields, "bands", &[FixedAscii::<9>::from_ascii("theta").unwrap()])?;
        for group in [behavior, fields] {
            write::list(&group, "values", &[-1_i8, 2, 3])?;
            write::attribute(&group, "rate", 30_i32)?;
        }
        Ok(())
    };
    write::file(file.path(), fill).unwrap();
    let recording = read(file.path()).unwrap();
    assert_eq!(recording.spikes.unwrap().channels.names, ["u0", "u1"]);
    assert_eq!(recording.fields.unwrap().channels.names, ["e7.theta"]);
    let behavior = recording.behavior.unwrap();
    assert_eq!(
        (behavior.channels.names, behavior.values),
        (vec!["x1".to_owned()], array![[-1.0], [2.0], [3.0]])
    );
}

#[test]
fn bad_files_are_refused_with_their_cause() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let refused = |words: &str| {
        let cause = read(file.path()).err().unwrap().cause;
        assert!(cause.contains(words), "{cause}");
    };
    refused("empty");
    std::fs::write(&file, "time,x\n0,1\n").unwrap();
    refused("not an HDF5 file");
    crate::write(file.path(), &example()).unwrap();
    for length in [100_000, 40, 4] {
        file.as_file().set_len(length).unwrap();
        refused("cut short");
    }
    write::file(file.path(), |root| write::attribute(root, "format_version", 3)).unwrap();
    refused("format version 3");
    let huge = |root: &hdf5::Group| {
        let group = write::group(root, "fields")?;
        group
            .new_dataset::<f32>()
            .chunk((10, 10))
            .shape((1 << 40, 10))
            .create("values")
            .unwrap();
        write::attribute(&group, "rate", 20.0)
    };
    write::file(file.path(), huge).unwrap();
    refused("the limit is");
}
