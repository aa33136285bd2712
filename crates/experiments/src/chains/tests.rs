//! The lanes of every instruction set against the plain filter, on random recordings and chains.

use ndarray::Array2;
use numerics::random::{self, Random, normal};
use rand::Rng;
use rand::seq::SliceRandom;
use recording::{Channels, Counts, Features, Timeline};

use decode::Decoder;

use super::*;
use crate::crossval::{fold_estimates, fold_scores};

/// Strong and weak units, a silent one, irregular field samples, and from some seeds gaps and
/// degenerate features.
fn random_grid(rng: &mut Random, seed: u64) -> Grid {
    let steps = rng.random_range(900..1500);
    let units = rng.random_range(2..30);
    let features = rng.random_range(3..40);
    let mut behavior = random::normal_matrix(rng, steps, 2) * 0.14;
    behavior.accumulate_axis_inplace(ndarray::Axis(0), |before, x| *x += 0.99 * before);
    let depth = rng.random_range(0.1..0.7);
    let mut events = Vec::new();
    for unit in 1..units {
        let beta = rng.random_range(-3.0..0.0);
        let alpha = [depth * normal(rng), depth * normal(rng)];
        for (step, x) in behavior.rows().into_iter().enumerate() {
            let count =
                random::poisson(rng, (beta + alpha[0] * x[0] + alpha[1] * x[1]).exp().min(5.0));
            events.extend((count > 0).then_some((step as u32, unit as u32, count as f32)));
        }
    }
    let mut sampled: Vec<usize> = (0..steps / 3).map(|_| rng.random_range(0..steps)).collect();
    sampled.sort_unstable();
    let mut values: Array2<f64> = behavior
        .select(ndarray::Axis(0), &sampled)
        .dot(&random::normal_matrix(rng, 2, features));
    values = values * 0.3 + random::normal_matrix(rng, sampled.len(), features) + 50.0;
    match seed % 6 {
        1 => values.column_mut(1).fill(3.0),
        2 => values
            .rows_mut()
            .into_iter()
            .for_each(|mut row| row[2] = row[0]),
        3 => values[[20, 1]] = f64::NAN,
        4 => behavior.slice_mut(ndarray::s![100..160, 1]).fill(f64::NAN),
        _ => {}
    }
    let missing = (0..steps)
        .map(|step| seed % 6 == 5 && step % 200 < 15)
        .collect();
    let channels = |count: usize| Channels::of_electrodes((0..count as i64).collect());
    Grid {
        timeline: Timeline { start: 0.0, step: 0.01, steps },
        spikes: Counts::new(channels(units), steps, events, missing),
        fields: Features {
            channels: channels(features),
            steps: sampled,
            values,
            interval: Some(0.03),
        },
        targets: vec!["a".into(), "b".into()],
        behavior: behavior * 40.0 + 1000.0,
        trials: None,
        invalid: Default::default(),
        shares_electrodes: true,
    }
}

fn random_chain(rng: &mut Random, grid: &Grid) -> Chain {
    let mut channels = grid.all_channels();
    channels.units.shuffle(rng);
    channels.features.shuffle(rng);
    let sets = rng.random_range(1..45);
    let mut sizes = |least: usize, most: usize| {
        let least = if rng.random_bool(0.3) { most } else { least };
        let mut sizes: Vec<usize> = (0..sets).map(|_| rng.random_range(least..=most)).collect();
        sizes.sort_unstable();
        sizes
    };
    let sizes = sizes(1, channels.units.len())
        .into_iter()
        .zip(sizes(0, channels.features.len()))
        .collect();
    Chain { channels, sizes }
}

#[test]
fn lanes_equal_the_plain_filter_on_every_instruction_set() {
    let settings = Settings::new(Decoder::Msf);
    let feedback = Feedback::default();
    let mut fast = 0;
    let mut all = 0;
    for seed in 0..48 {
        let mut rng = random::stream(seed, &[]);
        let mut grid = random_grid(&mut rng, seed);
        if seed % 5 == 0 {
            grid.invalidate((0..4).map(|gap| 130 + 200 * gap..150 + 210 * gap));
        }
        let mut chain = random_chain(&mut rng, &grid);
        if seed >= 36 {
            // One set of fields alone has a path of its own.
            chain.sizes = vec![(0, chain.channels.features.len())];
        }
        let folds = &Protocol { folds: 3, ..Protocol::default() }
            .folds_of(&grid)
            .unwrap()[seed as usize / 12 % 3..][..1];
        let plain = |set| {
            let grid = grid.subset(&chain.set(set));
            let estimates = fold_estimates(&grid, &settings, None, folds, &feedback).unwrap();
            fold_scores(&grid, folds, &estimates).remove(0)
        };
        let plain: Vec<Score> = (0..chain.sizes.len()).flat_map(plain).collect();
        let fit = Fitter::new(&grid, &settings)
            .unwrap()
            .shared(&folds[0].training, &feedback)
            .unwrap();
        let prepared = PreparedFold::new(&grid, &fit, folds[0].test.contiguous().unwrap());
        let test = TestSteps::new(&grid, folds[0].test.contiguous().unwrap());
        for isa in Isa::available() {
            all += plain.len();
            for (score, plain) in prepared
                .score(&test, &chain, &mut Workspace::new(isa))
                .iter()
                .zip(&plain)
            {
                let Some(score) = score else { continue };
                let errors =
                    [score.cc - plain.cc, score.r2 - plain.r2, score.rmse / plain.rmse - 1.0];
                assert!(
                    errors.iter().all(|error| error.abs() < 1e-6),
                    "{} {seed}: {errors:?}",
                    isa.name()
                );
                fast += 1;
            }
        }
    }
    assert!(fast * 10 > all * 6 && fast < all, "{fast} of {all} scores came from the lanes");
}
