//! EM finds planted modes from its own start.

use ndarray::s;
use recording::Clock;
use simulate::ModeSettings;

use crate::support::{Scratch, json_numbers};

/// The modes that `simulate modes --dimension 6` plants: decay in seconds, frequency in Hz.
const TRUTH: [(f64, f64); 3] = [(1.1, 0.17), (0.3, 1.0), (0.15, 2.5)];

fn simulated(flags: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate modes --dimension 6 --features 60 {flags} -o rec.h5"));
    scratch
}

/// The fitted modes nearest in frequency to the true ones.
fn fitted_modes(scratch: &Scratch, flags: &str) -> [(f64, f64); 3] {
    scratch.ok(&format!("fit rec.h5 --decoder em --dimension 6 {flags} -o model.json"));
    let table = scratch.table("modes model.json");
    let modes: Vec<(f64, f64)> = table
        .numbers("decay")
        .into_iter()
        .zip(table.numbers("frequency"))
        .collect();
    TRUTH.map(|(_, hz)| {
        *modes
            .iter()
            .min_by(|a, b| (a.1 - hz).abs().total_cmp(&(b.1 - hz).abs()))
            .unwrap()
    })
}

#[track_caller]
fn assert_recovered(modes: [(f64, f64); 3], decay_fraction: f64, hz: f64) {
    for (found, truth) in modes.iter().zip(TRUTH) {
        let close =
            (found.0 / truth.0 - 1.0).abs() <= decay_fraction && (found.1 - truth.1).abs() <= hz;
        assert!(close, "{modes:?} is not {TRUTH:?}");
    }
}

#[test]
fn the_default_fit_recovers_every_mode() {
    for seed in 0..2 {
        assert_recovered(fitted_modes(&simulated(&format!("--seed {seed}")), ""), 0.25, 0.08);
    }
}

#[test]
fn the_subspace_start_is_near_the_truth_for_either_scale() {
    let scratch = simulated("");
    for scales in ["", "--field-channels none", "--spike-channels none"] {
        assert_recovered(fitted_modes(&scratch, &format!("--iterations 1 {scales}")), 0.35, 0.2);
    }
}

#[test]
fn the_subspace_start_bears_irregular_and_missing_fields() {
    let mut settings = ModeSettings::default();
    (settings.dimension, settings.features) = (6, 60);
    let (mut recording, _) = simulate::modes(&settings).unwrap();
    let fields = recording.fields.as_mut().unwrap();
    fields.values.slice_mut(s![1000..1600, ..]).fill(f64::NAN);
    fields.values.slice_mut(s![3000.., ..10]).fill(f64::NAN);
    let kept: Vec<usize> = (0..fields.values.nrows())
        .filter(|sample| (sample * sample / 7) % 5 != 0)
        .collect();
    fields.values = fields.values.select(ndarray::Axis(0), &kept);
    fields.clock = Clock::Times(
        kept.iter()
            .map(|&sample| 0.05 * (sample + 1) as f64)
            .collect(),
    );
    let scratch = Scratch::new();
    scratch.write_recording("rec.h5", &recording);
    assert_recovered(fitted_modes(&scratch, "--iterations 1"), 0.35, 0.2);
}

#[test]
fn more_states_than_the_data_supports_are_stable() {
    let scratch = Scratch::new();
    for channels in ["--units 1 --features 0", "--units 0 --features 1", "--units 2 --features 3"] {
        scratch.ok(&format!("simulate modes --dimension 2 --seconds 20 {channels} -o rec.h5"));
        for flags in ["--init subspace", "--init random", "--to 0.5"] {
            scratch.ok(&format!(
                "fit rec.h5 --decoder em --dimension 20 --iterations 1 {flags} -o model.json"
            ));
            let noise = json_numbers(&scratch.json("model.json")["filters"][0]["dynamics"]["W"]);
            let noise = ndarray::Array2::from_shape_vec((20, 20), noise).unwrap();
            assert!(numerics::linalg::eigenvalues_exceed(&noise, 0.0), "{channels} {flags}");
            let decays = scratch.table("modes model.json").numbers("decay");
            assert!(
                decays.iter().all(|decay| decay.is_finite() && *decay > 0.0),
                "{channels} {flags}: {decays:?}"
            );
        }
    }
}
