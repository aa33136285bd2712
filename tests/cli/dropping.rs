//! `sweep dropping`: planted contributions, the protocols, and that each row is what `crossval`
//! gives.

use ndarray::s;
use numerics::random;
use recording::Recording;

use crate::addition::assert_rows_equal_crossval;
use crate::support::{Scratch, assert_close, json_numbers, small_recording};

/// Of five electrodes, only 3 has tuned spikes and only 1 has tuned fields.
fn planted() -> Recording {
    let mut recording = small_recording(80, 5, 0);
    let other = small_recording(80, 5, 1);
    let spikes = recording.spikes.as_mut().unwrap();
    let untuned = other.spikes.unwrap();
    let tuned = spikes
        .times
        .iter()
        .zip(&spikes.units)
        .filter(|(_, unit)| **unit == 3);
    let rest = untuned
        .times
        .iter()
        .zip(&untuned.units)
        .filter(|(_, unit)| **unit != 3)
        .step_by(5);
    let events: Vec<(f64, u32)> = tuned
        .chain(rest)
        .map(|(time, unit)| (*time, *unit))
        .collect();
    (spikes.times, spikes.units) = events.into_iter().unzip();
    let mut values = random::normal_matrix(&mut random::stream(2, &[]), 1600, 10);
    let mut tuned = values.slice_mut(s![.., 2..4]);
    tuned += &recording
        .behavior
        .as_ref()
        .unwrap()
        .values
        .slice(s![5..;5, ..]);
    recording.fields.as_mut().unwrap().values = values;
    recording
}

#[test]
fn the_planted_electrodes_contribute_most_and_are_missed_most() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &planted());
    for decoder in ["msf", "hybrid-kf", "wiener"] {
        let line =
            format!("sweep dropping a.h5 --decoder {decoder} --targets y --folds 3 --ranking 0.5");
        let table = scratch.table(&format!("{line} --contributions"));
        for (signals, electrode) in [("spikes", "3"), ("fields", "1")] {
            let table = table.filter("signals", signals);
            assert_eq!(table.text("electrode")[0], electrode, "{decoder}");
            assert_close(
                &[table.numbers("share").iter().sum(), table.numbers("cumulative")[4]],
                &[1.0, 1.0],
                1e-8,
            );
        }
        assert_eq!(table.filter("signals", "both").rows.len(), 10);

        let table = scratch.table(&format!("{line} --dropped 0,1"));
        let cc = |dropping, signals| {
            table
                .filter("dropping", dropping)
                .filter("signals", signals)
                .numbers("cc")
        };
        for scale in ["spikes", "fields"] {
            assert!(
                cc(scale, scale)[0] > cc(scale, scale)[1] + 0.25,
                "{decoder} {scale} {:?}",
                cc(scale, scale)
            );
        }
        assert!(cc("spikes", "both")[1] > 0.6, "{decoder}");
    }
}

#[test]
fn a_kalman_filter_s_contribution_is_weight_times_signal() {
    let scratch = Scratch::new();
    let recording = small_recording(20, 2, 0);
    scratch.write_recording("a.h5", &recording);
    let flags =
        "a.h5 --decoder hybrid-kf --max-lag 0 --targets x --spike-channels none --bands low";
    scratch.ok(&format!("fit {flags} -o m.json"));
    let filter = &scratch.json("m.json")["filters"][0];
    let [c, z] = ["C", "Z"].map(|key| json_numbers(&filter[key]));
    // w is proportional to Z⁻¹C.
    let weights = [z[3] * c[0] - z[1] * c[1], z[0] * c[1] - z[2] * c[0]];
    let sizes = [0, 1].map(|electrode| {
        let signal = recording
            .fields
            .as_ref()
            .unwrap()
            .values
            .column(2 * electrode);
        ((&signal - signal.mean().unwrap()) * weights[electrode])
            .mapv(f64::abs)
            .sum()
    });
    let table = scratch.table(&format!("sweep dropping {flags} --contributions --ranking 1"));
    assert_close(
        &table.filter("electrode", "0").numbers("share"),
        &[sizes[0] / (sizes[0] + sizes[1])],
        1e-8,
    );
}

#[test]
fn the_protocols_remove_what_they_say_and_rows_equal_crossval() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(20, 10, 0));
    for (flags, every) in [("--folds 3", 11), ("--folds 3 --decoder hybrid-kf", 31)] {
        let table = scratch.table(&format!("sweep dropping a.h5 {flags}"));
        assert_eq!(table.filter("from", table.text("from")[0]).rows.len(), 3 * 3 * 10 * 2);
        assert_rows_equal_crossval(
            &scratch,
            &table,
            &format!("a.h5 {flags} --from {}", table.text("from")[0]),
            every,
        );
        let hybrid = table.filter("signals", "both").filter("dropped", "4");
        for (dropping, counts) in [("spikes", [6, 10]), ("fields", [10, 6]), ("both", [6, 6])] {
            let rows = hybrid.filter("dropping", dropping);
            let lists = ["spike_channels", "field_channels"].map(|column| rows.text(column)[0]);
            assert_eq!(lists.map(|list| list.split(' ').count()), counts);
            assert_eq!(lists[0] == lists[1], dropping == "both");
        }
    }
    let line = "sweep dropping a.h5 --folds 3 --threads";
    assert_eq!(scratch.ok(&format!("{line} 1")).stdout, scratch.ok(&format!("{line} 3")).stdout);
}

#[test]
fn the_ranking_ignores_scored_steps_and_units() {
    let scratch = Scratch::new();
    let mut recording = small_recording(20, 4, 0);
    scratch.write_recording("a.h5", &recording);
    let behavior = &mut recording.behavior.as_mut().unwrap().values;
    behavior.slice_mut(s![500.., ..]).mapv_inplace(|x| x * x);
    behavior.column_mut(0).mapv_inplace(|x| 1000.0 * x + 7.0);
    let fields = &mut recording.fields.as_mut().unwrap().values;
    fields.slice_mut(s![100.., 2]).fill(9.0);
    fields.column_mut(0).mapv_inplace(|y| 50.0 * y - 300.0);
    scratch.write_recording("b.h5", &recording);
    let [a, b] =
        ["a", "b"].map(|name| scratch.table(&format!("sweep dropping {name}.h5 --contributions")));
    assert_close(&a.numbers("contribution"), &b.numbers("contribution"), 1e-5);
}

#[test]
fn settings_must_fit_and_empty_sets_have_no_row() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(10, 3, 0));
    for flags in ["--dropped 4", "--ranking 0", "--ranking 1"] {
        scratch.fails(&format!("sweep dropping a.h5 {flags}"), 1, &["a.h5", flags]);
    }
    scratch.fails("sweep dropping a.h5 --decoder ppf --dropping both", 1, &["--dropping both"]);
    let table = scratch
        .table("sweep dropping a.h5 --folds 2 --dropping spikes,both --dropped 3 --targets x");
    assert_eq!(table.text("signals"), ["fields", "both"]);
    assert_eq!(
        scratch
            .table("sweep dropping a.h5 --folds 2 --decoder kf --targets x")
            .text("dropping"),
        ["fields"; 3]
    );
}
