//! The scores of single folds that a table's record keeps.

use serde_json::Value;

use crate::support::{Scratch, assert_close, json_numbers, small_recording};

const ADDITION: &str = "sweep addition a.h5 --folds 4 --base 2 --added 2 --repeats 3";

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(12, 5, 1));
    scratch
}

/// The row of the folds that begins with these texts.
fn row_of(folds: &Value, texts: &[&str]) -> Vec<Value> {
    let mut rows = folds["rows"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row.as_array().unwrap());
    rows.find(|row| row.iter().zip(texts).all(|(cell, text)| cell == text))
        .unwrap()
        .clone()
}

#[test]
fn a_fold_of_a_sweep_is_the_mean_of_that_fold_of_crossval_over_the_sets() {
    let scratch = scratch();
    scratch.ok(&format!("{ADDITION} -o t.csv"));
    let sets = scratch
        .table(ADDITION)
        .filter("adding", "spikes")
        .filter("added", "1")
        .filter("target", "y");
    let mut expected = [0.0; 4];
    for (spikes, fields) in sets
        .text("spike_channels")
        .into_iter()
        .zip(sets.text("field_channels"))
    {
        let fields = fields.replace(' ', ",");
        let channels = format!("--spike-channels {spikes} --field-channels {fields}");
        let line =
            format!("crossval a.h5 --decoder msf --folds 4 --per-fold --targets y {channels}");
        for (mean, r2) in expected.iter_mut().zip(scratch.table(&line).numbers("r2")) {
            *mean += r2 / 3.0;
        }
    }
    let row = row_of(&scratch.json("t.csv.json")["folds"], &["a", "spikes", "2", "1", "y"]);
    assert_eq!(row[5], 3);
    assert_close(&json_numbers(&row[7]), &expected, 1e-6);
}

#[test]
fn the_folds_of_every_table_average_to_its_rows() {
    let scratch = scratch();
    let lines = [
        "crossval a.h5",
        "sweep bands a.h5 --base 2 --added 1 --repeats 1",
        "sweep overlap a.h5 --base 1 --repeats 1 --tolerance 1",
        "sweep dropping a.h5",
        "sweep features a.h5 --lags=-50ms,0,100ms",
    ];
    for line in lines {
        scratch.ok(&format!("{line} --folds 3 -o t.csv"));
        let table = crate::support::Table::read(scratch.path("t.csv"));
        let folds = &scratch.json("t.csv.json")["folds"];
        let columns = folds["columns"].as_array().unwrap();
        let conditions = &columns[..columns.len() - 4];
        for (row, cc) in table.numbers("cc").into_iter().enumerate() {
            let texts: Vec<&str> = conditions
                .iter()
                .map(|name| table.text(name.as_str().unwrap())[row])
                .collect();
            let each = json_numbers(&row_of(folds, &texts)[conditions.len() + 1]);
            assert_close(&[each.iter().sum::<f64>() / 3.0], &[cc], 1e-12);
        }
    }
}

#[test]
fn merged_shards_have_the_folds_of_one_process() {
    let scratch = scratch();
    scratch.write_recording("b.h5", &small_recording(12, 5, 2));
    scratch.ok(&format!("{ADDITION} b.h5 -o whole.csv"));
    for shard in 1..=3 {
        scratch.ok(&format!("{ADDITION} b.h5 --shard {shard}/3 -o {shard}.csv"));
    }
    scratch.ok("merge 3.csv 1.csv 2.csv -o merged.csv");
    let whole = &scratch.json("whole.csv.json")["folds"];
    assert_eq!(whole["rows"].as_array().unwrap().len(), 2 * 2 * 3 * 2);
    assert_eq!(&scratch.json("merged.csv.json")["folds"], whole);
}
