//! `preprocess` keeps what is no field out of the fields: line noise, offsets and bad channels.

use std::f32::consts::TAU;
use std::sync::Arc;

use ndarray::{Array2, Axis};
use recording::{Channels, Clock, Feedback, Recording, Voltage};

use crate::support::{Scratch, assert_close, project_file};

fn with(files: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    for file in files {
        scratch.copy(project_file("tests/cases/preprocess").join(file));
    }
    scratch
}

/// The output and the notes of a run.
fn processed(scratch: &Scratch, arguments: &str) -> (Recording, String) {
    let run = scratch.ok(&format!("preprocess {arguments} -o out.h5"));
    let output = formats::read(&scratch.path("out.h5"), &Feedback::default());
    (output.unwrap(), run.stderr)
}

fn fields(scratch: &Scratch, arguments: &str) -> Array2<f64> {
    processed(scratch, arguments).0.fields.unwrap().values
}

fn mean(scratch: &Scratch, arguments: &str) -> f64 {
    fields(scratch, arguments).mean().unwrap()
}

#[test]
fn a_recorded_lfp_is_kept_and_used() {
    let scratch = with(&["ap_and_lf.h5"]);
    let line = "ap_and_lf.h5 --reference none --bands theta";
    let (output, notes) = processed(&scratch, &format!("{line} --lfp-rate 500"));
    assert_eq!(output.lfp.unwrap().clock, Clock::Regular { rate: 2500.0, start: 0.0 });
    assert!(notes.contains("recorded lfp") && notes.contains("--lfp-rate"), "{notes}");
    assert_close(&[mean(&scratch, line)], &[6.86], 0.01);
    assert_close(&[mean(&scratch, &format!("{line} --lfp none"))], &[-0.97], 0.01);
}

#[test]
fn a_second_run_leaves_out_the_same_bad_channels() {
    let scratch = with(&["saturated.h5"]);
    let first = fields(&scratch, "saturated.h5 --bands theta");
    std::fs::rename(scratch.path("out.h5"), scratch.path("first.h5")).unwrap();
    assert_eq!(fields(&scratch, "first.h5 --bands theta"), first);
}

#[test]
fn offsets_do_not_choose_the_median() {
    let scratch = with(&["offsets.h5", "offsets_ref.h5"]);
    let means = |file: &str| {
        let values = fields(&scratch, &format!("{file} --reference median --bands gamma2"));
        values.mean_axis(Axis(0)).unwrap().to_vec()
    };
    assert_close(&means("offsets.h5"), &means("offsets_ref.h5"), 0.05);
    let (_, notes) = processed(&scratch, "offsets_ref.h5 --reference median");
    assert!(!notes.contains("different offsets"), "{notes}");
}

#[test]
fn every_notch_and_harmonic_is_removed() {
    let scratch = with(&["mains.h5"]);
    // From `iirnotch`, `lfilter` and `spectrogram` of scipy.signal. Without mains it is -1.68: a
    // notch takes some of the band's own power too.
    for (flags, expected) in [
        ("--notch 50", 2.99885),
        ("--notch 50,150", -1.86956),
        ("--notch 150 --notch 50", -1.86956),
        ("--notch 50 --harmonics", -1.87946),
    ] {
        let power = mean(&scratch, &format!("mains.h5 --reference none --bands gamma3 {flags}"));
        assert!((power - expected).abs() < 1e-4, "{flags}: {power}");
    }
}

#[test]
fn line_noise_in_a_band_is_noted() {
    let scratch = with(&["mains.h5", "offsets_ref.h5"]);
    let notes = |line: &str| processed(&scratch, &format!("{line} --reference none")).1;
    assert!(notes("mains.h5").contains("50 Hz in gamma1, 150 Hz in gamma3"));
    assert!(notes("mains.h5 --notch 50").contains("removes: 150 Hz in gamma3"));
    for quiet in ["mains.h5 --notch 50 --harmonics", "mains.h5 --bands theta", "offsets_ref.h5"] {
        assert!(!notes(quiet).contains("line noise"), "{quiet}");
    }
}

#[test]
fn a_notch_that_rings_after_a_gap_gives_missing_features() {
    // Twelve seconds of mains alone, with 0.1 s in the middle either NaN or lost from the clock.
    let gap = 6000..6100;
    for is_lost in [false, true] {
        let rows: Vec<usize> = (0..12_000)
            .filter(|row| !is_lost || !gap.contains(row))
            .collect();
        let wave = |(at, _): (usize, usize)| match rows[at] {
            row if gap.contains(&row) => f32::NAN,
            row => 1000.0 * (TAU * (row % 20) as f32 / 20.0).sin(),
        };
        let lfp = Voltage {
            rows: rows.len(),
            clock: Clock::Times(rows.iter().map(|&row| row as f64 / 1000.0).collect()),
            channels: Channels::of_electrodes(vec![0]),
            scale: vec![1.0],
            source: Arc::new(Array2::from_shape_fn((rows.len(), 1), wave)),
        };
        let scratch = Scratch::new();
        scratch.write_recording("gap.h5", &Recording { lfp: Some(lfp), ..Recording::default() });
        for flags in ["", "--zero-phase"] {
            let line = format!("gap.h5 --notch 50 --features lmp --lmp-window 5ms {flags}");
            let fields = processed(&scratch, &line).0.fields.unwrap();
            for (row, level) in fields.values.iter().enumerate() {
                let time = fields.clock.time(row);
                let may_miss = if flags.is_empty() { 5.99..7.5 } else { 4.6..7.5 };
                let is_right = level.abs() < 1.0 || (level.is_nan() && may_miss.contains(&time));
                assert!(is_right || !(2.0..10.0).contains(&time), "{flags}: {level} at {time} s");
            }
        }
    }
}

#[test]
fn a_second_trough_is_noted() {
    let scratch = with(&["large_spikes.h5"]);
    let (output, notes) = processed(&scratch, "large_spikes.h5");
    let spikes = output.spikes.unwrap();
    assert_eq!(spikes.times.len(), 60 * spikes.channels.len());
    assert!(notes.contains("--dead-time 2ms"), "{notes}");
    let (output, notes) = processed(&scratch, "large_spikes.h5 --dead-time 2ms");
    assert_eq!(output.spikes.unwrap().times.len(), 30 * spikes.channels.len());
    assert!(!notes.contains("trough"), "{notes}");
}

#[test]
fn the_record_has_a_list_only_for_several_notches() {
    let scratch = with(&["mains.h5"]);
    for (flags, expected) in
        [("", "null"), ("--notch 50", "50.0"), ("--notch 50,60", "[50.0,60.0]")]
    {
        let record = processed(&scratch, &format!("mains.h5 {flags}"))
            .0
            .origin
            .settings
            .unwrap();
        assert!(record.contains(&format!("\"notch\":{expected}")), "{record}");
    }
}
