//! `sweep bands`: it finds a planted band, and its rows are those of `crossval --bands`.

use numerics::{random, stats};

use crate::addition::assert_rows_equal_crossval;
use crate::support::{Scratch, small_recording};

#[test]
fn finds_the_one_informative_band() {
    let scratch = Scratch::new();
    let mut recording = small_recording(60, 8, 0);
    let mut low = recording
        .fields
        .as_mut()
        .unwrap()
        .values
        .slice_mut(ndarray::s![.., ..;2]);
    low.assign(&random::normal_matrix(&mut random::stream(1, &[]), 1200, 8));
    scratch.write_recording("a.h5", &recording);
    let table = scratch.table("sweep bands a.h5 --folds 4 --base 2 --repeats 5");
    let gain = |bands: &str| {
        let cc = |added: &str| {
            stats::mean(
                &table
                    .filter("bands", bands)
                    .filter("added", added)
                    .numbers("cc"),
            )
        };
        cc("8") - cc("0")
    };
    let [low, high, all] = ["low", "high", "all"].map(gain);
    assert!(
        low.abs() < 0.03 && high > 0.1 && (all - high).abs() < 0.03,
        "{low} {high} {all}"
    );
}

#[test]
fn rows_equal_crossval_and_share_their_draws() {
    let scratch = Scratch::new();
    scratch.ok("simulate reach --seconds 30 --joints 2 -o a.h5");
    let design = "a.h5 --folds 3 --base 4 --added 6 --repeats 2 --adding fields,spikes";
    let table =
        scratch.table(&format!("sweep bands {design} --combinations theta,gamma3+beta1,all,theta"));
    assert_eq!(table.header[..3], ["recording", "bands", "adding"]);
    assert_eq!(table.rows.len(), 3 * 2 * 2 * 7 * 2);
    let addition = scratch.table(&format!("sweep addition {design}"));
    assert_eq!(table.filter("bands", "all").text("cc"), addition.text("cc"));
    for name in ["theta", "beta1+gamma3"] {
        let rows = table.filter("bands", name);
        assert_eq!(rows.text("field_channels"), addition.text("field_channels"));
        assert_rows_equal_crossval(
            &scratch,
            &rows,
            &format!("a.h5 --folds 3 --bands {}", name.replace('+', ",")),
            9,
        );
    }
    let pairs = scratch
        .table(&format!("sweep bands {design} --bands theta,alpha,beta1 --combinations pairs"));
    let mut names = pairs.text("bands");
    names.dedup();
    assert_eq!(names, ["theta+alpha", "theta+beta1", "alpha+beta1"]);
    scratch.fails("sweep bands a.h5 --combinations theta+delta", 1, &["a.h5", "`delta`", "gamma3"]);
}
