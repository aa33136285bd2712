//! Even clocks are spoilt in each way, and must come back.

use ndarray::Array2;
use numerics::random;

use crate::{Channels, Clock, Feedback, Recording, Result, Spikes, Stream};

/// The stream, whose values are the numbers of its rows, and the notes.
fn mended(times: &[f64]) -> Result<(Stream, String)> {
    let mut stream = Stream {
        values: Array2::from_shape_fn((times.len(), 1), |(row, _)| row as f64),
        clock: Clock::Times(times.to_vec()),
        channels: Channels::named(["x"]),
    };
    let feedback = Feedback::default();
    stream.mend_clock("behavior", &feedback)?;
    Ok((stream, feedback.take_notes().join("\n")))
}

fn even(rate: f64, start: f64, keep: impl Fn(usize) -> bool) -> Vec<f64> {
    (0..6000)
        .filter(|&row| keep(row))
        .map(|row| start + row as f64 / rate)
        .collect()
}

/// What is wrong with the repair of `spoilt`, whose rows were taken at `truth`.
fn fault(truth: &[f64], spoilt: &[f64], tolerance: f64) -> Option<String> {
    let (stream, notes) = match mended(spoilt) {
        Ok(mended) => mended,
        Err(error) => return Some(error.cause),
    };
    let error =
        |row: usize| (stream.clock.time(row) - truth[stream.values[[row, 0]] as usize]).abs();
    let worst = (0..stream.rows()).map(error).fold(0.0, f64::max);
    let rate = stream.clock.interval().unwrap() / (truth[1] - truth[0]);
    let is_right = worst <= tolerance && (rate - 1.0).abs() < 1e-4 && stream.rows() == truth.len();
    (!is_right).then(|| format!("off by {worst}, rate × {rate}, {} rows: {notes}", stream.rows()))
}

#[test]
fn rounded_jittered_and_bursty_times_come_back_with_gaps_and_bad_rows() {
    let rng = &mut random::stream(1, &[]);
    let mut faults = Vec::new();
    for rate in [30.0, 50.0, 400.0, 600.0, 800.0, 1017.25, 1250.0, 30_000.0] {
        for gap in [0, 600] {
            let truth = even(rate, 2.0, |row| !(2400..2400 + gap).contains(&row));
            let map = |spoil: &dyn Fn(f64) -> f64| truth.iter().map(|&time| spoil(time)).collect();
            let mut jitter = |size: f64| -> Vec<f64> {
                truth
                    .iter()
                    .map(|time| time + size * random::normal(rng) / rate)
                    .collect()
            };
            let burst = |rows: usize| -> Vec<f64> {
                let stamp = |row: usize| truth[row / rows * rows + rows - 1];
                (0..truth.len())
                    .map(|row| stamp(row) + (row % rows) as f64 * 1e-4 / rate)
                    .collect()
            };
            let kinds: [(&str, Vec<f64>, f64); 7] = [
                ("ms", map(&|time| (time * 1e3).round() / 1e3), 5e-4),
                ("10 ms", map(&|time| (time * 1e2).round() / 1e2), 5e-3),
                ("float32", map(&|time| f64::from((time + 4096.0) as f32) - 4096.0), 3e-4),
                ("jitter", jitter(0.05), 0.2 / rate),
                ("wide jitter", jitter(0.2), 0.6 / rate),
                ("bursts of 4", burst(4), 0.1 / rate),
                ("bursts of 20", burst(20), 0.1 / rate),
            ];
            for (kind, mut times, tolerance) in kinds {
                // Twenty distinct stamps do not hold the rate to four digits.
                if kind == "10 ms" && rate > 2000.0 {
                    continue;
                }
                for bad in [false, true] {
                    if bad {
                        times[701] = f64::NAN;
                        times[1502] = 0.0;
                        times[4001] = 1e7;
                    }
                    let fault = fault(&truth, &times, tolerance);
                    faults.extend(fault.map(|text| format!("{rate} {gap} {kind} {bad}: {text}")));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn dropped_frames_stay_dropped_among_rounded_times() {
    let truth = even(30.0, 0.0, |row| row < 2 || row * row % 97 > 4);
    let rounded: Vec<f64> = truth
        .iter()
        .map(|time| (time * 1e3).round() / 1e3)
        .collect();
    assert_eq!(fault(&truth, &rounded, 1e-9), None);
}

#[test]
fn swapped_rows_are_put_back_and_repeated_times_are_mended() {
    let mut truth = even(50.0, 0.0, |_| true);
    truth.swap(100, 101);
    truth.swap(300, 900);
    let mut times = truth.clone();
    times[2000] = times[1999];
    times[3000] = times[3001];
    assert_eq!(fault(&truth, &times, 1e-9), None);
}

#[test]
fn clean_and_truly_irregular_clocks_are_left_alone() {
    let rng = &mut random::stream(2, &[]);
    let mut clocks = vec![
        even(30.0, 1.7e9, |_| true),
        even(1000.0, 0.0, |row| row % 251 != 250),
        even(100.0, 0.0, |row| row * row % 97 > 4),
        even(100.0, 0.0, |row| row % 300 < 50),
    ];
    for size in [0.05, 0.3, 1.0] {
        let mut times = vec![0.0];
        for row in 0..3000 {
            times.push(times[row] + 0.03 * (size * random::normal(rng)).exp());
        }
        clocks.push(times);
    }
    for times in clocks {
        let (stream, notes) = mended(&times).unwrap();
        assert_eq!(notes, "");
        assert!(stream.clock == Clock::Times(times));
    }
}

#[test]
fn a_clock_that_restarts_is_refused_without_advice_to_sort() {
    for (row, start) in [(3000, 0.0), (5900, 0.01), (100, 0.005)] {
        let mut times = even(50.0, 0.0, |at| at < row);
        times.extend(even(50.0, start, |at| at < 6000 - row));
        let error = mended(&times).unwrap_err();
        assert!(error.cause.contains(&format!("row {row}")), "{error}");
        assert!(error.help.contains("--behavior-rate") && !error.help.contains("sort"));
    }
}

#[test]
fn spike_clocks_that_start_again_are_noted_but_other_orders_are_not() {
    let notes = |time: &dyn Fn(f64) -> f64| {
        let spikes = Spikes {
            times: (0..3000).map(|row| time(f64::from(row % 1000))).collect(),
            units: (0..3000).map(|row| row / 1000).collect(),
            channels: Channels::named(["a", "b", "c"]),
        };
        let feedback = Feedback::default();
        Recording { spikes: Some(spikes), ..Recording::default() }
            .validated(&feedback)
            .unwrap();
        feedback.take_notes().join("\n")
    };
    let wrap = 2_f64.powi(31) / 3e4;
    assert!(notes(&|row| row % 600.0).contains("go back in 3 of 3 units"));
    assert!(notes(&|row| row % 10.0).contains("each trial"));
    assert!(notes(&|row| row * 100.0 % wrap).contains("2^31 samples at 30000 Hz"));
    assert!(notes(&|row| (row * 100.0 + wrap) % (2.0 * wrap) - wrap).contains("go back"));
    assert_eq!(notes(&|row| row), "");
    assert_eq!(notes(&|row| -row), "");
    assert_eq!(notes(&|row| row * row * 37.0 % 1009.0), "");
    assert_eq!(notes(&|row| (row + 500.0) % 1000.0), "");
}
