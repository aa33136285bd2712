//! `preprocess` on voltage with lost samples, artifacts, dropouts and invalid time, against twins.

use std::f64::consts::TAU;
use std::sync::Arc;

use ndarray::{Array2, s};
use numerics::random;
use preprocess::{Feature, Reference, Settings};
use recording::{Channels, Clock, Feedback, Recording, Span, Voltage};

use crate::support::{Scratch, assert_close};

const RATE: usize = 20_000;

fn noise(rows: usize, channels: usize) -> Array2<f32> {
    random::normal_matrix(&mut random::stream(3, &[]), rows, channels).mapv(|x| 10.0 * x as f32)
}

/// Four seconds of noise on two channels, with a spike every 50 ms.
fn spiking() -> Array2<f32> {
    let mut values = noise(4 * RATE, 2);
    for row in (525..4 * RATE).step_by(1000) {
        values.slice_mut(s![row..row + 6, ..]).fill(-120.0);
    }
    values
}

/// A recording of the rows that are `kept`: wideband or LFP, as its rate suggests.
fn sampled(values: &Array2<f32>, rate: usize, kept: impl Fn(usize) -> bool) -> Recording {
    let rows: Vec<usize> = (0..values.nrows()).filter(|&row| kept(row)).collect();
    let clock = match rows.len() == values.nrows() {
        true => Clock::Regular { rate: rate as f64, start: 0.0 },
        false => Clock::Times(rows.iter().map(|&row| row as f64 / rate as f64).collect()),
    };
    let voltage = Some(Voltage {
        rows: rows.len(),
        clock,
        channels: Channels::of_electrodes((0..values.ncols() as i64).collect()),
        scale: vec![1.0; values.ncols()],
        source: Arc::new(values.select(ndarray::Axis(0), &rows)),
    });
    match rate {
        RATE => Recording { wideband: voltage, ..Recording::default() },
        _ => Recording { lfp: voltage, ..Recording::default() },
    }
}

fn whole(values: &Array2<f32>, rate: usize) -> Recording {
    sampled(values, rate, |_| true)
}

/// The output and its notes.
fn run(recording: Recording, settings: &Settings) -> (Recording, String) {
    let feedback = Feedback::default();
    let output = preprocess::run(recording, settings, &feedback).unwrap();
    (output, feedback.take_notes().join("\n"))
}

fn features(recording: &Recording) -> &Array2<f64> {
    &recording.fields.as_ref().unwrap().values
}

#[test]
fn a_few_lost_or_nan_samples_are_bridged() {
    let settings = Settings::default();
    for rate in [1000, RATE] {
        let mut values = noise(3 * rate, 2);
        for (row, value) in values.column_mut(0).iter_mut().enumerate() {
            *value += 8000.0 + 100.0 * (TAU * 6.0 * row as f64 / rate as f64).sin() as f32;
        }
        let (twin, notes) = run(whole(&values, rate), &settings);
        assert_eq!(notes, "");
        let is_lost = |row: usize| row % 251 == 100 || row % 1004 == 101;
        let lost = sampled(&values, rate, |row| !is_lost(row));
        for row in (0..3 * rate).filter(|&row| is_lost(row)) {
            values.row_mut(row).fill(f32::NAN);
        }
        for recording in [lost, whole(&values, rate)] {
            let (output, notes) = run(recording, &settings);
            assert!(notes.contains("bridged") && notes.lines().count() == 1, "{notes}");
            assert!(output.observed.is_empty());
            assert!(features(&output).iter().all(|value| value.is_finite()));
            let theta = |recording| features(recording).column(0).to_vec();
            assert_close(&theta(&output), &theta(&twin), 0.02);
        }
    }
}

#[test]
fn thresholds_ignore_artifacts_and_blank_or_saturated_stretches() {
    let mut settings = Settings::default();
    settings.wideband.calibration = 2.0;
    let (twin, notes) = run(whole(&spiking(), RATE), &settings);
    assert!(notes.is_empty() && twin.observed.is_empty(), "{notes}");
    type Spoil = fn(f32) -> f32;
    let faults: [(_, Spoil); 5] = [
        (30_100..30_300, |_| 6000.0),
        (30_100..30_120, |x| x + 6000.0),
        (10_000..14_000, |x| 30.0 * x),
        (10_000..20_000, |_| 32_767.0),
        (0..50_000, |_| 0.0),
    ];
    for (rows, spoil) in faults {
        let mut values = spiking();
        values.slice_mut(s![rows.clone(), 0]).mapv_inplace(spoil);
        let (output, notes) = run(whole(&values, RATE), &settings);
        assert!(notes.contains("thresholds ignore"), "{rows:?}: {notes}");
        assert_eq!(notes.contains("goes on to 3.49"), rows.start == 0, "{notes}");
        assert_close(&[output.origin.thresholds[0] / twin.origin.thresholds[0]], &[1.0], 0.04);
        assert_eq!(output.origin.thresholds[1], twin.origin.thresholds[1]);
        let spikes = output.spikes.unwrap();
        for row in (50_525..4 * RATE).step_by(1000) {
            let mut all = spikes.times.iter().zip(&spikes.units);
            assert!(all.any(|(time, &unit)| unit == 0 && (time * 2e4 - row as f64).abs() < 6.0));
        }
    }
}

#[test]
fn large_spikes_are_no_artifacts() {
    let mut values = noise(2 * RATE, 2);
    for row in (525..2 * RATE).step_by(9000) {
        values.slice_mut(s![row..row + 8, ..]).fill(-900.0);
    }
    assert_eq!(run(whole(&values, RATE), &Settings::default()).1, "");
}

#[test]
fn a_dropout_does_not_make_the_reference_jump() {
    let cases = [
        (1000, f32::NAN, 0.0),
        (1000, 0.0, 0.0),
        (1000, 32_767.0, 0.0),
        (1000, f32::NAN, 3000.0),
        (RATE, 0.0, 0.0),
    ];
    for (rate, stuck, drift) in cases {
        let mut values = noise(3 * rate, 6);
        for (row, value) in values.column_mut(0).iter_mut().enumerate() {
            *value += 8000.0 + drift * row as f32 / (3 * rate) as f32;
        }
        let settings = Settings::default();
        let (twin, _) = run(whole(&values, rate), &settings);
        values
            .slice_mut(s![2 * rate..21 * rate / 10, 0])
            .fill(stuck);
        let (output, _) = run(whole(&values, rate), &settings);
        let others = features(&output).slice(s![.., 7..]);
        for (value, twin) in others.iter().zip(features(&twin).slice(s![.., 7..])) {
            assert!(value - twin < 3.0 || (value.is_nan() && drift > 0.0), "{value}, not {twin}");
        }
        assert!(features(&output)[[36, 0]].is_nan());
    }
}

#[test]
fn gaps_dropouts_and_invalid_time_are_not_silence() {
    let mut values = spiking();
    values.slice_mut(s![20_000..30_000, 1]).fill(f32::NAN);
    let spoilt = |values: &Array2<f32>| {
        let mut recording = sampled(values, RATE, |row| !(40_000..45_000).contains(&row));
        recording.invalid = vec![Span { start: 3.0, stop: 3.2 }];
        recording
    };
    let mut settings = Settings::default();
    settings.fields.features = vec![Feature::LogPower, Feature::BandPower];
    settings.fields.reference = Reference::None;
    let (output, _) = run(spoilt(&values), &settings);
    let observed = output.observed.iter();
    let observed: Vec<f64> = observed
        .flat_map(|o| [o.unit.into(), o.span.start, o.span.stop])
        .collect();
    let expected = [
        [0.0, 0.0, 2.0],
        [0.0, 2.25, 4.0],
        [1.0, 0.0, 1.0],
        [1.0, 1.5, 2.0],
        [1.0, 2.25, 4.0],
    ];
    assert_close(&observed, expected.as_flattened(), 1e-9);
    assert_eq!(output.invalid, [Span { start: 3.0, stop: 3.2 }]);
    let times = &output.spikes.as_ref().unwrap().times;
    assert!(!times.iter().any(|time| (3.0..3.2).contains(time)));
    let fields = output.fields.as_ref().unwrap();
    for row in (0..fields.rows()).filter(|&row| fields.clock.time(row) > 2.6) {
        let touches = (3.0..3.4985).contains(&fields.clock.time(row));
        assert_eq!(fields.values[[row, 0]].is_nan(), touches, "{}", fields.clock.time(row));
    }

    // Neither what lies in invalid time nor the size of a block changes anything.
    values
        .slice_mut(s![60_000..64_000, ..])
        .mapv_inplace(|x| 5.0 * x + 900.0);
    settings.wideband.block_rows = Some(37);
    let (again, _) = run(spoilt(&values), &settings);
    assert_eq!(again.spikes, output.spikes);
    assert_eq!(again.origin.thresholds, output.origin.thresholds);
    assert_eq!(features(&again).mapv(f64::to_bits), features(&output).mapv(f64::to_bits));
}

#[test]
fn unsigned_samples_are_centred_once() {
    let wave = |row: usize| (500.0 * (TAU * 2.0 * row as f64 / RATE as f64).sin()).round();
    let scratch = Scratch::new();
    let short = (0..RATE).flat_map(|row| ((wave(row) + 32_768.0) as u16).to_le_bytes());
    scratch.write("uint16.dat", short.collect::<Vec<_>>());
    let long = (0..RATE).flat_map(|row| ((wave(row) + 2_f64.powi(31)) as u32).to_le_bytes());
    scratch.write("uint32.dat", long.collect::<Vec<_>>());
    for kind in ["uint16", "uint32"] {
        let line = format!(
            "import --wideband {kind}.dat --wideband-dtype {kind} --wideband-channels 1 \
             --wideband-rate 20000 --wideband-scale 0.195 -o in.h5"
        );
        scratch.ok(&line).assert_says(&["unsigned"]);
        let run = scratch.ok("preprocess in.h5 -o out.h5 --features lmp");
        assert!(!run.stderr.contains("unsigned"));
        let output = formats::read(&scratch.path("out.h5"), &Feedback::default()).unwrap();
        // The mean of each 50 ms, which the low-pass delays by 1 ms.
        for (step, &lmp) in features(&output).iter().enumerate().skip(1) {
            let mean = (0..1000)
                .map(|row| wave(1000 * step + row - 30))
                .sum::<f64>()
                / 1000.0;
            assert!((lmp - 0.195 * mean).abs() < 1.0, "{lmp} at step {step}");
        }
    }
}
