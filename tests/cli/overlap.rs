//! `sweep overlap`: its matching, and that it tells fields that repeat their electrode's spikes
//! from those that do not.

use std::collections::BTreeSet;

use numerics::stats;
use recording::Recording;

use crate::addition::assert_rows_equal_crossval;
use crate::support::{Scratch, Table, small_recording};

/// Each electrode's field is the count of a unit over the last 50 ms: of its own, or of one that is
/// not recorded.
fn fields_from_spikes(own: bool) -> Recording {
    let mut recording = small_recording(120, 24, 0);
    let mut spikes = small_recording(120, 48, 0).spikes.unwrap();
    let fields = recording.fields.as_mut().unwrap();
    fields.values.fill(0.0);
    let events: Vec<(f64, u32)> = spikes
        .times
        .iter()
        .copied()
        .zip(spikes.units.iter().copied())
        .collect();
    for &(time, unit) in events.iter().filter(|(_, unit)| (*unit < 24) == own) {
        fields.values[[(time / 0.05) as usize, 2 * (unit as usize % 24)]] += 1.0;
    }
    (spikes.times, spikes.units) = events.into_iter().filter(|(_, unit)| *unit < 24).unzip();
    spikes.channels = recording.spikes.take().unwrap().channels;
    Recording { spikes: Some(spikes), ..recording }
}

fn mean_cc(table: &Table, pool: &str, added: &str) -> f64 {
    stats::mean(
        &table
            .filter("pool", pool)
            .filter("added", added)
            .numbers("cc"),
    )
}

#[test]
fn finds_whether_fields_share_their_electrodes_spikes() {
    let scratch = Scratch::new();
    let [shared, independent] = [true, false].map(|own| {
        scratch.write_recording("a.h5", &fields_from_spikes(own));
        let table = scratch.table("sweep overlap a.h5 --bands low --folds 4 --base 5 --repeats 20");
        mean_cc(&table, "non-overlapping", "5") - mean_cc(&table, "overlapping", "5")
    });
    assert!(shared > 0.04 && independent.abs() < 0.015, "{shared} {independent}");
}

#[test]
fn pairs_are_matched_and_rows_equal_crossval() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(20, 24, 0));
    let line = "sweep overlap a.h5 --folds 3 --pool 10 --base 4 --repeats 6 --tolerance 0.005";
    let table = scratch.table(line);
    assert_eq!(table.header[..3], ["recording", "pool", "adding"]);
    assert_eq!(table.rows.len(), 6 * 2 * 2 * 5 * 2);
    assert_rows_equal_crossval(&scratch, &table, "a.h5 --folds 3", 17);
    for repeat in 1..=6 {
        let pair = table
            .filter("repeat", &repeat.to_string())
            .filter("adding", "spikes");
        assert!(
            (mean_cc(&pair, "overlapping", "0") - mean_cc(&pair, "non-overlapping", "0")).abs()
                < 0.005
        );
    }
    let [same, other] = ["overlapping", "non-overlapping"]
        .map(|pool| table.filter("pool", pool).filter("added", "4"));
    assert_eq!(same.text("spike_channels"), same.text("field_channels"));
    assert_eq!(same.text("spike_channels"), other.text("spike_channels"));
    let [first, second] = [&same, &other].map(|rows| {
        rows.text("field_channels")
            .iter()
            .flat_map(|set| set.split(' '))
            .collect::<BTreeSet<_>>()
    });
    assert!(first.is_disjoint(&second) && first.len() <= 10 && second.len() <= 10);
    assert_eq!(scratch.table(&format!("{line} --threads 3")), table);
    // A pair does not depend on which others are searched for with it.
    assert_eq!(
        scratch
            .table(&line.replace("--repeats 6", "--repeats 2"))
            .rows,
        table.rows[..80]
    );
}

#[test]
fn works_off_the_fast_path() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(20, 12, 0));
    let run = scratch.ok("sweep overlap a.h5 --folds 3 --state joint --repeats 1");
    run.assert_says(&["--pool is 6", "--base is 3"]);
    assert_rows_equal_crossval(&scratch, &run.table(), "a.h5 --folds 3 --state joint", 7);
}

#[test]
fn stops_where_no_match_exists() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 8, 0);
    recording
        .fields
        .as_mut()
        .unwrap()
        .values
        .slice_mut(ndarray::s![.., 8..])
        .mapv_inplace(|y| (1e6 * y).sin());
    scratch.write_recording("a.h5", &recording);
    scratch.fails(
        "sweep overlap a.h5 --folds 3 --spike-channels 0-3",
        1,
        &["a.h5", "no match", "--tolerance"],
    );
    scratch.fails("sweep overlap a.h5 --pool 5", 1, &["--pool 5", "1 to 4"]);
    scratch.fails("sweep overlap a.h5 --base 5", 1, &["--base 5", "1 to 4"]);
    scratch.fails("sweep overlap a.h5 --spike-channels none", 1, &["both scales"]);
}
