//! From recordings to the printed p: few true nulls are rejected, and real gains are found.
//!
//! This is the small version of `scripts/nulls`.

use ndarray::{Array2, s};
use numerics::random::{self, Random};
use recording::{Channels, Clock, Recording, Spikes, Stream};

use crate::support::{Scratch, Table, real_data};

const NULLS: usize = 100;
/// A test at the level of 5% rejects more than this of 100 nulls once in 87 seeds.
const MOST_REJECTED: usize = 10;
const STEPS: usize = 600;
const ELECTRODES: usize = 6;
const FLAGS: &str = "--step 100ms --folds 10";

/// Independent columns with 0.5 s of autocorrelation at 10 Hz, each with a trend of its own.
fn wander(rng: &mut Random, columns: usize, trend: f64) -> Array2<f64> {
    let mut values = random::normal_matrix(rng, STEPS, columns);
    for mut column in values.columns_mut() {
        for step in 1..STEPS {
            column[step] = 0.82 * column[step - 1] + 0.57 * column[step];
        }
        let rise = trend * random::normal(rng);
        for step in 0..STEPS {
            column[step] += rise * (step as f64 / STEPS as f64 - 0.5);
        }
    }
    values
}

fn stream(values: Array2<f64>, channels: Channels) -> Option<Stream> {
    Some(Stream {
        values,
        clock: Clock::Regular { rate: 10.0, start: 0.1 },
        channels,
    })
}

/// A minute in which the activity has nothing to do with the behavior.
fn unrelated(seed: u64, trend: f64) -> Recording {
    let rng = &mut random::stream(seed, &[]);
    let electrodes: Vec<i64> = (0..ELECTRODES as i64).collect();
    let drift = wander(rng, 2 * ELECTRODES, trend);
    let mut spikes = Spikes {
        channels: Channels::of_electrodes(electrodes.clone()),
        ..Spikes::default()
    };
    for ((step, unit), level) in drift.slice(s![.., ..ELECTRODES]).indexed_iter() {
        for _ in 0..random::poisson(rng, 2.0 * (0.3 * level).exp()) {
            spikes.times.push(0.1 * step as f64 + 0.05);
            spikes.units.push(unit as u32);
        }
    }
    let fields =
        &drift.slice(s![.., ELECTRODES..]) * 0.5 + random::normal_matrix(rng, STEPS, ELECTRODES);
    Recording {
        start: Some(0.0),
        stop: Some(60.0),
        spikes: Some(spikes),
        fields: stream(fields, Channels::of_bands(&electrodes, &["low"])),
        behavior: stream(wander(rng, 1, trend), Channels::named(["x"])),
        ..Recording::default()
    }
}

/// Writes the nulls, and gives their names as part of a command line.
fn write_nulls(scratch: &Scratch, trend: f64) -> String {
    let names: Vec<String> = (0..NULLS).map(|null| format!("r{null}.h5")).collect();
    for (seed, name) in names.iter().enumerate() {
        scratch.write_recording(name, &unrelated(seed as u64, trend));
    }
    names.join(" ")
}

/// How many rows have p ≤ 0.05. There must be `count` rows, each with a p.
#[track_caller]
fn rejected(table: &Table, count: usize) -> usize {
    assert_eq!(table.rows.len(), count);
    table.assert_finite(&["p"]);
    table.numbers("p").iter().filter(|&&p| p <= 0.05).count()
}

#[track_caller]
fn assert_holds_level(table: &Table) {
    let count = rejected(table, NULLS);
    assert!(count <= MOST_REJECTED, "{count} of {NULLS} true nulls are rejected");
}

fn summary(scratch: &Scratch, line: &str) -> Table {
    scratch.ok(&format!("{line} -o table.csv"));
    scratch.table("summarize table.csv --by recording")
}

#[test]
fn unrelated_activity_gives_no_gain() {
    let scratch = Scratch::new();
    let files = write_nulls(&scratch, 0.0);
    let sets = "--adding fields --base 2 --added 3 --repeats 10";
    assert_holds_level(&summary(&scratch, &format!("sweep addition {files} {FLAGS} {sets}")));
    let decoders = summary(&scratch, &format!("crossval {files} {FLAGS}"));
    for versus in ["ppf", "kf"] {
        assert_holds_level(&decoders.filter("decoder", "msf").filter("versus", versus));
    }
}

#[test]
fn unrelated_trends_do_not_beat_chance() {
    let scratch = Scratch::new();
    let files = write_nulls(&scratch, 4.0);
    let line = format!("crossval {files} {FLAGS} --decoder msf --chance 19");
    assert_holds_level(&scratch.table(&line));
}

#[test]
fn a_small_planted_gain_is_found() {
    let scratch = Scratch::new();
    let mut files = String::new();
    for seed in 0..10 {
        scratch.ok(&format!("simulate reach --electrodes 12 --seed {seed} -o r{seed}.h5"));
        files += &format!("r{seed}.h5 ");
    }
    let sets = "--adding fields --base 10 --added 3 --repeats 3";
    let gains = summary(&scratch, &format!("sweep addition {files} {sets}"));
    let gain = numerics::stats::mean(&gains.numbers("gain"));
    assert!(gain < 0.06, "a gain of {gain} is too easy to find");
    assert!(rejected(&gains, 10) >= 9);

    let chance = scratch.table("crossval r0.h5 --step 100ms --decoder kf --chance 19");
    assert_eq!(rejected(&chance, 7), 7);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn the_gain_from_fields_on_rat_track_is_tested() {
    let scratch = Scratch::new();
    scratch.copy(real_data("data/rat-track.h5"));
    let gain = summary(&scratch, "crossval rat-track.h5")
        .filter("decoder", "msf")
        .filter("versus", "ppf");
    assert_eq!(gain.text("observation"), ["fold"]);
    gain.assert_finite(&["gain", "gain_low", "gain_high", "p"]);
}
