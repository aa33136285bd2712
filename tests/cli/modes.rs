//! `modes` and `simulate modes`: planted eigenvalues, awkward matrices, and scores against their
//! definitions.

use std::f64::consts::TAU;

use experiments::Decomposition;
use ndarray::{Array2, array};
use numerics::stats::{correlation, mean};
use recording::Feedback;
use serde_json::json;

use crate::support::{Scratch, assert_close, json_numbers};

const SMALL: &str =
    "simulate modes --dimension 5 --units 8 --features 20 --seconds 40 -o a.h5 --truth true.json";

/// The same dynamics in coordinates that mix all states: S·B·S⁻¹ with S = I + u·v'.
fn mixed(blocks: &Array2<f64>) -> Array2<f64> {
    let n = blocks.nrows();
    let outer = Array2::from_shape_fn((n, n), |(i, j)| {
        (1.0 + i as f64).sin() * (2.0 + j as f64).sqrt() / 3.0
    });
    let inverse = Array2::<f64>::eye(n) - &outer / (1.0 + outer.diag().sum());
    (Array2::<f64>::eye(n) + &outer).dot(blocks).dot(&inverse)
}

fn flat(matrix: &Array2<f64>) -> Vec<f64> {
    matrix.iter().copied().collect()
}

#[test]
fn the_true_model_has_the_planted_modes() {
    let scratch = Scratch::new();
    scratch.ok(SMALL);
    let table = scratch.table("modes true.json");
    assert_eq!(table.header[..3], ["mode", "decay", "frequency"]);
    assert_close(&table.numbers("decay"), &[1.1, -0.01 / 0.98_f64.ln(), 0.3], 1e-9);
    assert_close(&table.numbers("frequency"), &[0.17, 0.0, 1.0], 1e-9);
    scratch.fails("modes true.json --to 3", 2, &["give a recording"]);
    scratch.fails("simulate modes --units 0 --features 0 -o b.h5", 1, &["at least one channel"]);
    scratch.ok("fit a.h5 --decoder wiener -o wiener.json");
    scratch.fails("modes wiener.json", 1, &["wiener.json", "--decoder em"]);
}

#[test]
fn growing_constant_negative_and_repeated_modes_are_named() {
    let scratch = Scratch::new();
    scratch.ok(SMALL);
    let mut model = scratch.json("true.json");
    model["filters"][0]["dynamics"]["A"] = json!([
        [1.01, 0, 0, 0, 0],
        [0, 1, 0, 0, 0],
        [0, 0, -0.5, 0, 0],
        [0, 0, 0, 0.9, 1],
        [0, 0, 0, 0, 0.9]
    ]);
    scratch.write("odd.json", model.to_string());
    let run = scratch.ok("modes odd.json a.h5");
    run.assert_says(&["grow", "neither", "change sign", "repeated"]);
    let table = run.table();
    assert_close(&table.numbers("frequency"), &[0.0, 0.0, 0.0, 0.0, 50.0], 1e-9);
    assert_close(&table.filter("mode", "1").numbers("decay"), &[-0.01 / 1.01_f64.ln()], 1e-9);
    assert_eq!(table.text("decay")[1], "");
    assert_close(&[table.numbers("behavior_share").iter().sum()], &[1.0], 1e-9);
}

#[test]
fn a_defective_matrix_is_rebuilt_from_its_blocks() {
    let mut blocks = Array2::from_diag(&array![0.9, 0.9, 0.9, 0.5, 0.5, 0.0]);
    (blocks[[0, 1]], blocks[[1, 2]], blocks[[3, 4]], blocks[[4, 3]]) = (1.0, 1.0, -0.3, 0.3);
    let transition = mixed(&blocks);
    let found = Decomposition::new(&transition, 0.01).unwrap();
    let eigenvalues: Vec<f64> = found
        .modes
        .iter()
        .flat_map(|mode| [mode.real, mode.imaginary])
        .collect();
    assert_close(&eigenvalues, &[0.9, 0.0, 0.9, 0.0, 0.9, 0.0, 0.5, 0.3, 0.0, 0.0], 1e-8);
    assert_close(
        &flat(&found.basis.dot(&found.blocks).dot(&found.inverse)),
        &flat(&transition),
        1e-8,
    );
    let expected = mixed(&Array2::from_diag(&array![1.0, 1.0, 1.0, 0.0, 0.0, 0.0]));
    assert_close(&flat(&found.projector(&found.modes[0])), &flat(&expected), 1e-8);

    let radius = (-0.01_f64 / 2.0).exp();
    let (sin, cos) = f64::sin_cos(TAU * 3.0 * 0.01);
    blocks
        .slice_mut(ndarray::s![3..5, 3..5])
        .assign(&(array![[cos, -sin], [sin, cos]] * radius));
    assert_close(&flat(&found.with_mode(&found.modes[3], 2.0, 3.0)), &flat(&mixed(&blocks)), 1e-8);
}

#[test]
fn scores_follow_their_definitions() {
    let scratch = Scratch::new();
    scratch.ok(SMALL);
    let table = scratch.table("modes true.json a.h5");
    let recording = formats::read(&scratch.path("a.h5"), &Feedback::default()).unwrap();
    let [counts, fields, behavior] = [recording.counts, recording.fields, recording.behavior]
        .map(|stream| stream.unwrap().values);
    let decoded = scratch.table("decode a.h5 --model true.json --latent");
    let model = scratch.json("true.json");
    let states: Vec<Vec<f64>> = (1..=5)
        .map(|state| decoded.numbers(&format!("z{state}")))
        .collect();
    let matrix = |part: &str, key: &str| {
        let values = json_numbers(&model["filters"][0][part][key]);
        Array2::from_shape_vec((values.len() / 5, 5), values).unwrap()
    };
    let cc = [0, 1].map(|target| {
        correlation(states[target].iter().copied(), behavior.column(target).to_vec())
    });
    assert_close(&table.numbers("behavior_cc")[..1], &[mean(&cc)], 1e-9);
    assert_close(&table.numbers("behavior_share"), &[1.0, 0.0, 0.0], 1e-9);

    // The third mode is the states z3 and z4.
    for (suffix, own) in [("", 2..4), ("_all", 0..5)] {
        let before = |(step, i): (usize, usize)| {
            if step > 0 && own.contains(&i) { states[i][step - 1] } else { 0.0 }
        };
        let ahead = Array2::from_shape_fn((4000, 5), before).dot(&matrix("dynamics", "A").t());
        let rates = ahead.dot(&matrix("spikes", "alpha").t());
        let features = ahead.dot(&matrix("fields", "C").t());
        let power = |unit: usize| {
            let (with, without): (Vec<usize>, Vec<usize>) =
                (0..4000).partition(|&step| counts[[step, unit]] > 0.0);
            let rate = rates.column(unit).to_vec();
            let wins = |&a: &usize| {
                without
                    .iter()
                    .map(|&b| rate[a].total_cmp(&rate[b]) as i64)
                    .sum::<i64>()
            };
            with.iter().map(wins).sum::<i64>() as f64 / (with.len() * without.len()) as f64
        };
        let cc = |j: usize| {
            correlation(features.slice(ndarray::s![4..;5, j]).to_vec(), fields.column(j).to_vec())
        };
        let expected = [
            mean(&(0..8).map(power).collect::<Vec<_>>()),
            mean(&(0..20).map(cc).collect::<Vec<_>>()),
        ];
        let found =
            ["spike_pp", "field_cc"].map(|score| table.numbers(&format!("{score}{suffix}"))[2]);
        assert_close(&found, &expected, 1e-6);
    }
    for score in ["behavior_cc_all", "spike_pp_all", "field_cc_all"] {
        let value = table.numbers(score)[0];
        let chance = table.numbers(&format!("{score}_chance"))[0];
        assert!(chance > 0.0 && value > 1.5 * chance, "{score}: {value} against {chance}");
    }
}

#[test]
fn a_model_without_a_projection_gets_one_and_its_table_is_reported() {
    let scratch = Scratch::new();
    scratch.ok(SMALL);
    let mut model = scratch.json("true.json");
    model.as_object_mut().unwrap().remove("projection");
    scratch.write("bare.json", model.to_string());
    scratch
        .ok("modes bare.json a.h5 -o modes.csv")
        .assert_says(&["no projection"]);
    let run = scratch.ok("modes bare.json a.h5 --threads 1");
    assert_eq!(run.stdout, scratch.read("modes.csv"));
    assert!(run.table().numbers("behavior_share")[0] > 0.9);
    assert!(
        scratch
            .ok("summarize modes.csv")
            .stdout
            .contains("most predictive")
    );
    scratch.ok("modes bare.json -o plain.csv");
    scratch.ok("report modes.csv plain.csv -o page.html");
    assert!(scratch.read("page.html").contains("Spikes, one step ahead"));
}
