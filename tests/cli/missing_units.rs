//! A unit that is missing is not silent, and does not take the others with it.

use decode::{DecodeOptions, Decoder, Model};
use fit::{Fitter, Settings};
use recording::{ChannelSet, Feedback, Grid, GridSettings, Observed, Span, Steps};

use crate::support::{Scratch, assert_close, project_file, small_recording};

/// 400 steps of four units, of which the first is observed until some time.
fn observed_until(stop: f64) -> Grid {
    let mut recording = small_recording(20, 4, 1);
    recording
        .observed
        .push(Observed::new(0, Span { start: 0.0, stop }));
    let settings = GridSettings { step: 0.05, ..GridSettings::default() };
    Grid::new(&recording, &settings, &Feedback::default()).unwrap()
}

fn fitted(grid: &Grid, settings: &Settings, training: Steps) -> Model {
    Fitter::new(grid, settings)
        .unwrap()
        .fit(&training, &Feedback::default())
        .unwrap()
}

#[test]
fn a_step_that_is_observed_in_part_is_missing_for_that_unit_alone() {
    let grid = observed_until(10.02);
    let whole = observed_until(20.0).spikes.dense(0..400);
    for ((step, unit), &count) in grid.spikes.dense(0..400).indexed_iter() {
        assert!(if unit == 0 && step >= 200 {
            count.is_nan()
        } else {
            count == whole[[step, unit]]
        });
    }
    assert!(!grid.spikes.is_missing(200));
    let alone = grid.subset(&ChannelSet { units: vec![0], features: Vec::new() });
    assert!(alone.spikes.is_missing(200) && !alone.spikes.is_missing(199));
    let later = grid.delayed(3).spikes;
    assert!(later.has(0, 202) && !later.has(0, 203) && later.has(1, 203));
}

#[test]
fn a_unit_that_is_missing_throughout_is_as_if_the_model_lacked_it() {
    let grid = observed_until(10.0);
    let others = grid.subset(&ChannelSet { units: vec![1, 2, 3], ..grid.all_channels() });
    for decoder in [Decoder::Ppf, Decoder::Msf, Decoder::AdaptiveMsf] {
        let estimates = |grid: &Grid| {
            let model = fitted(grid, &Settings::new(decoder), (0..200).into());
            let decoded = model.decode_adapting(
                grid,
                200..400,
                DecodeOptions::default(),
                &Feedback::default(),
            );
            Vec::from_iter(decoded.unwrap().mean)
        };
        assert_close(&estimates(&grid), &estimates(&others), 1e-9);
    }
}

#[test]
fn a_unit_is_fitted_on_its_own_steps() {
    let settings = Settings::new(Decoder::Ppf);
    let tuning = |grid: &Grid, end: usize, unit: usize| {
        let fitter = Fitter::new(grid, &settings).unwrap();
        let fit = fitter
            .shared(&(0..end).into(), &Feedback::default())
            .unwrap();
        let tuning = fit.filters[0].units[unit].clone().unwrap();
        [tuning.beta, tuning.alpha[0]]
    };
    let lost = observed_until(10.0);
    let whole = observed_until(20.0);
    assert_close(&tuning(&lost, 400, 0), &tuning(&whole, 200, 0), 1e-7);
    assert_close(&tuning(&lost, 400, 1), &tuning(&whole, 400, 1), 1e-7);
}

#[test]
fn em_gives_a_unit_the_rate_of_its_own_steps() {
    let grid = observed_until(10.0);
    let quick = serde_json::json!({"dimension": 2, "iterations": 10});
    let settings = Settings::configured(Decoder::Em, quick.as_object().unwrap()).unwrap();
    let beta = |grid: &Grid| {
        let model = fitted(grid, &settings, (0..400).into());
        model.single_filter().unwrap().0.units().unwrap().beta[0]
    };
    // Half of the steps taken for silence would lower it by ln 2 or more.
    let change = beta(&grid) - beta(&observed_until(20.0));
    assert!(change.abs() < 0.3, "{change}");
}

#[test]
fn one_lost_unit_leaves_the_others_their_score() {
    let scratch = Scratch::new();
    scratch.copy(project_file("tests/cases/counts_lost_unit.h5"));
    let line = "crossval counts_lost_unit.h5 --decoder wiener --folds 5 --step 50ms";
    let run = scratch.ok(line);
    run.assert_says(&["missing in places"]);
    let score = numerics::stats::mean(&run.table().numbers("r2"));
    assert!(score >= 0.75, "{score}");
    let others = scratch.table(&format!("{line} --spike-channels 1-11"));
    assert_close(&[numerics::stats::mean(&others.numbers("r2"))], &[0.802], 1e-3);
}
