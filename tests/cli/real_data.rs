//! Real recordings run with no flags, and give finite results.

use crate::support::{Scratch, real_data};

fn scratch_with(name: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(real_data(&format!("data/{name}.h5")));
    scratch
}

fn fits_and_decodes(name: &str, decoders: &[&str]) {
    let scratch = scratch_with(name);
    let scores = scratch.table(&format!("crossval {name}.h5"));
    scores.assert_finite(&["cc", "cc_sem", "r2", "rmse"]);
    let mut used = scores.text("decoder");
    used.dedup();
    assert_eq!(used, decoders);

    scratch.ok(&format!("fit {name}.h5 -o model.json"));
    let decoded = scratch.table(&format!("decode {name}.h5 --model model.json"));
    assert_eq!(decoded.header[1..], scores.filter("decoder", decoders[0]).text("target"));
    decoded.assert_finite(&decoded.header);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn rat_open_field() {
    fits_and_decodes("rat-open-field", &["ppf", "kf", "msf"]);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn rat_track() {
    fits_and_decodes("rat-track", &["ppf", "kf", "msf"]);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn monkey_reach() {
    fits_and_decodes("monkey-reach", &["ppf"]);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn human_grip() {
    fits_and_decodes("human-grip", &["kf"]);
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn sweep_addition_on_rat_open_field() {
    let table = scratch_with("rat-open-field").table("sweep addition rat-open-field.h5");
    table.assert_finite(&["cc", "r2"]);
    assert!(table.text("base").iter().all(|base| *base == "2"));
    assert_eq!(table.text("added").iter().max(), Some(&"3"));
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn sweep_addition_on_rat_track() {
    scratch_with("rat-track")
        .table("sweep addition rat-track.h5")
        .assert_finite(&["cc", "r2"]);
}
