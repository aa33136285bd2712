//! A program that was written against the crates of release 0.1.0, and must keep working.

mod items;

use decode::{DecodeOptions, Decoder, Model};
use experiments::{Cell, Crossval, CrossvalSettings, Experiment, Protocol, Split};
use fit::{Fitter, Settings, Steps};
use numerics::stats;
use recording::{Feedback, Grid, GridSettings};
use simulate::ReachSettings;

use crate::support::assert_close;

/// 20 s of one joint, in steps of 50 ms.
fn simulated_grid(settings: &Settings) -> Grid {
    let mut reach = ReachSettings::default();
    reach.electrodes = 8;
    reach.seconds = 20.0;
    reach.joints = 1;
    let recording = simulate::reach(&reach).unwrap().recording;
    let reading = settings.reading(GridSettings { step: 0.05, ..GridSettings::default() });
    Grid::new(&recording, &reading, &Feedback::default()).unwrap()
}

/// The correlation on each half of a grid, of a model that was fitted to the other and stored.
fn scores_by_hand(grid: &Grid, settings: &Settings) -> Vec<f64> {
    let feedback = Feedback::default();
    let fitter = Fitter::new(grid, settings).unwrap();
    let steps = grid.timeline.steps;
    let mut scores = Vec::new();
    for test in [0..steps / 2, steps / 2..steps] {
        let training = Steps::from(0..steps).without(&test, 0);
        let stored = fitter.fit(&training, &feedback).unwrap().to_json().unwrap();
        let model = Model::from_json(&stored, &feedback).unwrap();
        assert_eq!(model.decoder, settings.decoder);
        let decoded = model.decode(grid, test.clone(), DecodeOptions::default(), &feedback);
        let estimates = decoded.unwrap().mean.column(0).to_vec();
        scores.push(stats::correlation(estimates, test.map(|step| grid.behavior[[step, 0]])));
    }
    scores
}

/// The column `cc` of a cross-validation over the same halves.
fn scores_by_crossval(grid: &Grid, settings: &Settings) -> Vec<f64> {
    let feedback = Feedback::default();
    let protocol = Protocol { folds: 2, guard: 0.0, split: Split::Time };
    let per_fold = CrossvalSettings { per_fold: true, chance: 0, nmse: false, seed: 0 };
    let crossval = Crossval::new(grid, settings, &protocol, per_fold, &feedback).unwrap();
    assert_eq!(crossval.columns()[..6], ["decoder", "target", "fold", "cc", "r2", "rmse"]);
    let jobs: Vec<usize> = (0..crossval.jobs()).collect();
    let mut scores = Vec::new();
    for row in crossval.run(&jobs, &feedback).unwrap().concat() {
        assert_eq!(row[0], Cell::from(settings.decoder.name()));
        let Cell::Number(cc) = row[3] else { panic!("cc is {:?}", row[3]) };
        scores.push(cc);
    }
    scores
}

#[test]
fn a_released_program_simulates_fits_decodes_and_cross_validates() {
    for decoder in [Decoder::Msf, Decoder::Ppf, Decoder::Kf, Decoder::Wiener] {
        let settings = Settings::new(decoder);
        let grid = simulated_grid(&settings);
        let scores = scores_by_hand(&grid, &settings);
        assert!(scores.iter().all(|&cc| cc > 0.3), "{decoder:?} scores {scores:?}");
        assert_close(&scores_by_crossval(&grid, &settings), &scores, 1e-9);
    }
}
