//! Decoding, fitting and cross-validation against values computed outside the project (see
//! tests/golden/README.md).

use std::path::Path;

use crate::support::{Scratch, Table, assert_close, golden, json_numbers, real_data};

fn decoding_matches(recording: &str, decoder: &str) {
    let scratch = Scratch::new();
    scratch.copy(golden(&format!("{recording}.h5")));
    scratch.copy(golden(&format!("{recording}-{decoder}.model.json")));
    for (flag, kind) in [("", "filtered"), ("--smooth", "smoothed")] {
        let table = scratch.table(&format!(
            "decode {recording}.h5 --model {recording}-{decoder}.model.json --sd {flag}"
        ));
        let expected = Table::read(golden(&format!("{recording}-{decoder}.{kind}.csv")));
        assert_eq!(table.header, expected.header);
        for column in &expected.header {
            assert_close(&table.numbers(column), &expected.numbers(column), 1e-7);
        }
    }
}

#[test]
fn scalar_msf_matches_the_authors_filter_and_smoother() {
    decoding_matches("scalar", "msf");
}

#[test]
fn scalar_ppf_matches_the_authors_filter_and_smoother() {
    decoding_matches("scalar", "ppf");
}

#[test]
fn joint_msf_matches_the_authors_filter_and_smoother() {
    decoding_matches("joint", "msf");
}

#[test]
fn joint_ppf_matches_the_authors_filter_and_smoother() {
    decoding_matches("joint", "ppf");
}

#[test]
fn joint_fit_matches_statsmodels_and_numpy() {
    let scratch = Scratch::new();
    scratch.copy(golden("joint.h5"));
    scratch.copy(golden("joint-fit.expected.json"));
    scratch.ok("fit joint.h5 --step 0.005 --state joint -o model.json");
    let model = scratch.json("model.json");
    let expected = scratch.json("joint-fit.expected.json");
    for key in ["format", "format_version", "decoder", "step"] {
        assert_eq!(model[key], expected[key]);
    }
    assert_eq!(model["filters"].as_array().unwrap().len(), 1);
    let filter = &model["filters"][0];
    let expected = &expected["filters"][0];
    assert_eq!(filter["states"], expected["states"]);
    for part in ["dynamics", "initial", "spikes", "fields"] {
        for (key, value) in expected[part].as_object().unwrap() {
            match key.as_str() {
                "names" => assert_eq!(&filter[part][key], value),
                _ => assert_close(&json_numbers(&filter[part][key]), &json_numbers(value), 1e-6),
            }
        }
    }
}

fn assert_scores_match(table: &Table, expected: &Path) {
    let expected = Table::read(expected);
    assert_eq!(table.header, ["recording", "decoder", "target", "cc", "cc_sem", "r2", "rmse"]);
    assert_eq!(table.text("decoder"), expected.text("decoder"));
    assert_eq!(table.text("target"), expected.text("target"));
    assert_close(&table.numbers("cc"), &expected.numbers("cc"), 1e-6);
}

#[test]
fn crossval_matches_the_baseline() {
    let scratch = Scratch::new();
    scratch.copy(golden("session.h5"));
    assert_scores_match(
        &scratch.table("crossval session.h5 --folds 10 --guard 0"),
        &golden("session.crossval.csv"),
    );
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn crossval_of_a_rat_matches_the_baseline() {
    let scratch = Scratch::new();
    scratch.copy(real_data("data/rat-open-field.h5"));
    let table = scratch.table("crossval rat-open-field.h5 --guard 0");
    assert_scores_match(&table, &real_data("golden/rat-open-field.crossval.csv"));
}
