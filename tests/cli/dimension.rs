//! `sweep dimension` and its summary find planted modes, and its controls do what they say.

use std::f64::consts::TAU;

use numerics::{random, stats};
use rand::Rng;

use crate::support::{Scratch, Table, assert_close, small_recording};

/// Two modes: 1.1 s at 0.17 Hz, which is the behavior, and 0.3 s at 1 Hz.
fn simulated() -> Scratch {
    let scratch = Scratch::new();
    scratch.ok("simulate modes --dimension 4 --units 20 --features 20 --seconds 150 -o a.h5");
    scratch
}

fn summary(scratch: &Scratch) -> Table {
    scratch.ok("summarize t.csv -o s.csv");
    Table::read(scratch.path("s.csv"))
}

#[test]
fn finds_the_planted_modes_and_no_oscillation_in_shuffled_activity() {
    let scratch = simulated();
    scratch.ok(
        "sweep dimension a.h5 --signals spikes,fields --dimensions 2,4-6 --folds 3 --iterations 8 \
         --shuffled -o t.csv",
    );
    let summary = summary(&scratch);
    for signals in ["spikes", "fields"] {
        let means = |measure| {
            summary
                .filter("signals", signals)
                .filter("measure", measure)
                .numbers("mean")
        };
        let decay = means("decay");
        let frequency = means("frequency");
        let cc = means("mode_cc");
        assert!(
            (decay[0] / 1.1 - 1.0).abs() < 0.35 && (decay[1] / 0.3 - 1.0).abs() < 0.35,
            "{decay:?}"
        );
        assert!(
            (frequency[0] - 0.17).abs() < 0.08 && (frequency[1] - 1.0).abs() < 0.15,
            "{frequency:?}"
        );
        assert!(cc[0] > 0.7 && cc[1].abs() < 0.3, "{cc:?}");
    }
    for signals in ["spikes, shuffled", "fields, shuffled"] {
        let own = summary.filter("signals", signals);
        assert!(
            !own.rows.is_empty()
                && own
                    .filter("measure", "frequency")
                    .numbers("mean")
                    .iter()
                    .all(|&hz| hz == 0.0)
        );
    }
    let suggested = summary
        .filter("signals", "fields")
        .filter("measure", "field_cc at the suggested dimension");
    assert_eq!(suggested.text("dimension"), ["4"]);
    let distances = summary
        .filter("signals", "spikes")
        .filter("measure", "distance to fields");
    let gains = distances.numbers("gain_high");
    assert!(gains[..2].iter().all(|&gain| gain < 0.0), "{:?}", distances.rows);
    assert!(distances.text("p").iter().all(|p| p.is_empty()));
    for figure in ["diagram", "eigenvalues", "modes", "scores"] {
        scratch.ok(&format!("plot t.csv --figure {figure} -o f.svg"));
        assert!(scratch.read("f.svg").contains("<circle"));
    }
}

#[test]
fn the_overlap_of_windows_is_no_mode() {
    let scratch = Scratch::new();
    let mut rng = random::stream(0, &[]);
    let mut text = "a,b,c\n".to_owned();
    for _ in 0..40_000 {
        let [a, b, c] = [(); 3].map(|()| rng.random_range(-99..=99));
        text += &format!("{a},{b},{c}\n");
    }
    scratch.write("white.csv", text);
    scratch.ok("import --lfp white.csv --lfp-rate 500 -o white.h5");
    scratch.ok("preprocess white.h5 -o a.h5");
    scratch.ok("sweep dimension a.h5 --dimensions 2,4,5 --folds 2 --iterations 8 -o t.csv");
    let summary = summary(&scratch);
    let measures = summary.text("measure");
    assert!(!measures.contains(&"decay"), "{measures:?}");
    assert!(measures.iter().any(|measure| measure.contains("set aside")), "{measures:?}");
    scratch.write("old.csv", scratch.read("t.csv").replace("evidence", "other"));
    scratch
        .ok("summarize old.csv")
        .assert_says(&["no `evidence`"]);
    scratch.ok("fit a.h5 --decoder em --dimension 2 --iterations 8 -o m.json");
    scratch
        .ok("modes m.json a.h5")
        .assert_says(&["overlap of feature windows"]);
}

#[test]
fn drawn_sets_are_apart_and_score_as_in_crossval() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(30, 8, 0));
    let sweep = "sweep dimension a.h5 --dimensions 2 --folds 2 --iterations 3 --draw-spikes 3 \
             --draw-fields 5 --repeats 2 --combinations low,all --behavior-modes";
    let table = scratch.table(&format!("{sweep} --threads 1"));
    assert_eq!(table.rows, scratch.table(&format!("{sweep} --threads 3")).rows);
    assert!(!table.filter("signals", "behavior").rows.is_empty());
    let fits = table
        .filter("signals", "both")
        .filter("bands", "low")
        .filter("repeat", "2")
        .filter("mode", "1");
    let [spikes, fields] =
        ["spike_channels", "field_channels"].map(|column| fits.text(column)[0].replace(' ', ","));
    let mut all: Vec<&str> = spikes.split(',').chain(fields.split(',')).collect();
    all.sort_unstable();
    all.dedup();
    assert_eq!(all.len(), 8);
    let crossval = scratch.table(&format!(
        "crossval a.h5 --decoder em --dimension 2 --folds 2 --iterations 3 --bands low \
         --spike-channels {spikes} --field-channels {fields}"
    ));
    assert_close(
        &[stats::mean(&fits.numbers("cc"))],
        &[stats::mean(&crossval.numbers("cc"))],
        1e-7,
    );
}

#[test]
fn a_perturbed_mode_is_held_and_predicts_worse() {
    let scratch = simulated();
    scratch.ok("sweep dimension a.h5 --signals spikes --dimensions 4 --folds 2 --iterations 6 \
                --perturb-decay 50ms --perturb-frequency 3 -o t.csv");
    let table = Table::read(scratch.path("t.csv"));
    let column = |control, mode, column| {
        table
            .filter("control", control)
            .filter("mode", mode)
            .numbers(column)
    };
    assert_close(&column("frequency", "1", "frequency"), &[3.0; 2], 1e-7);
    assert_close(&column("frequency", "1", "decay"), &column("none", "1", "decay"), 1e-7);
    assert_close(&column("decay", "2", "decay"), &[0.05; 2], 1e-7);
    assert_close(&column("decay", "1", "frequency"), &column("none", "2", "frequency"), 1e-7);
    let gains = summary(&scratch).filter("versus", "free").numbers("gain");
    assert!(gains.len() == 2 && gains.iter().all(|&gain| gain < 0.0), "{gains:?}");
    scratch.ok("plot t.csv --figure perturbation -o f.svg");
}

#[test]
fn clusters_ignore_noise_and_chance_is_that_of_random_points() {
    let eigenvalue = |decay: f64, hz: f64| {
        [f64::cos, f64::sin].map(|f| (-0.01 / decay).exp() * f(TAU * hz * 0.01))
    };
    let mut rng = random::stream(0, &[]);
    let mut text =
        "recording,signals,bands,control,perturbed,repeat,dimension,fold,mode,real,imaginary,\
                    mode_cc,cc,spike_pp,field_cc,step\n"
            .to_owned();
    for (recording, slow) in [("a", 0.2), ("b", 0.25)] {
        for (dimension, fold) in
            (6..=25).flat_map(|dimension| (0..5).map(move |fold| (dimension, fold)))
        {
            let noise = eigenvalue(
                0.002 * 10f64.powf(rng.random_range(0.0..2.0)),
                rng.random_range(4.0..49.0),
            );
            let modes = [(eigenvalue(1.0, slow), 0.8), (eigenvalue(0.2, 2.0), 0.1), (noise, 0.0)];
            for (mode, ([real, imaginary], cc)) in (1..).zip(modes) {
                let all = 0.1 * f64::from(dimension.min(8));
                text += &format!(
                    "{recording},spikes,,none,,1,{dimension},{fold},{mode},\
                     {real},{imaginary},{cc},{all},,,0.01\n"
                );
            }
        }
    }
    let scratch = Scratch::new();
    scratch.write("t.csv", text);
    let summary = summary(&scratch);
    assert_close(&summary.filter("measure", "decay").numbers("mean"), &[1.0, 0.2, 1.0, 0.2], 1e-7);
    assert_close(
        &summary.filter("measure", "frequency").numbers("mean"),
        &[0.2, 2.0, 0.25, 2.0],
        1e-7,
    );
    assert_eq!(
        summary
            .filter("measure", "cc at the suggested dimension")
            .text("dimension"),
        ["8", "8"]
    );

    let [a, b] = [0.2, 0.25].map(|hz| eigenvalue(1.0, hz));
    let [real, imaginary] = eigenvalue(0.2, 2.0);
    let line = summary.filter("measure", "distance to b");
    assert_close(&line.numbers("mean"), &[(a[0] - b[0]).hypot(a[1] - b[1])], 1e-8);
    let mut gap = |side: f64| side * (rng.random::<f64>() - rng.random::<f64>());
    let distances: Vec<f64> = (0..100_000)
        .map(|_| gap(1.0 - real).hypot(gap(imaginary)))
        .collect();
    let chance = line.numbers("mean")[0] - line.numbers("gain")[0];
    assert!((chance / stats::mean(&distances) - 1.0).abs() < 0.01, "{chance}");
}

#[test]
fn refuses_what_cannot_be_swept() {
    let scratch = Scratch::new();
    scratch.ok("simulate modes --dimension 2 --units 4 --features 0 --seconds 5 -o a.h5");
    scratch.fails("sweep dimension a.h5 --dimensions 5-2", 2, &["--dimensions", "rising"]);
    scratch.fails("sweep dimension a.h5 --perturb-near 1", 2, &["--perturb-decay"]);
    scratch.fails("sweep dimension a.h5 --signals both", 1, &["a.h5", "0 field features"]);
    scratch.fails("sweep dimension a.h5 --draw-spikes 5", 1, &["a.h5", "--draw-spikes 5"]);
    scratch.fails("sweep dimension a.h5 --perturb-frequency 50", 1, &["a.h5", "below 50 Hz"]);
}
