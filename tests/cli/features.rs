//! `sweep features`: a planted band and lag, and that rows at lag 0 are what `crossval` gives.

use ndarray::Array2;
use numerics::random;
use recording::Recording;

use crate::support::{Scratch, Table, assert_close, small_recording};

/// Only the band `high` is tuned, to x as it will be 150 ms later, and most of all on electrode 1.
fn planted() -> Recording {
    let mut recording = small_recording(60, 3, 0);
    let rng = &mut random::stream(1, &[]);
    let behavior = &recording.behavior.as_ref().unwrap().values;
    let tuned = Array2::from_shape_fn((1200, 6), |(sample, feature)| {
        [0.0, 1.0, 0.0, 8.0, 0.0, 1.0][feature] * behavior[[(5 * (sample + 1) + 15).min(6000), 0]]
    });
    recording.fields.as_mut().unwrap().values = tuned + random::normal_matrix(rng, 1200, 6);
    recording
}

/// The feature and the lag of the best row.
fn best(table: &Table) -> (&str, f64) {
    let cc = table.numbers("cc");
    let row = (0..cc.len())
        .max_by(|&a, &b| cc[a].total_cmp(&cc[b]))
        .unwrap();
    (table.text("feature")[row], table.numbers("lag")[row])
}

#[test]
fn the_planted_band_channel_and_lag_are_found() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &planted());
    let line = "sweep features a.h5 --folds 3 --targets x --step 50ms";
    for decoder in ["msf", "hybrid-kf --max-lag 0"] {
        let table = scratch
            .table(&format!("{line} --decoder {decoder}"))
            .filter("with_spikes", "0");
        let high = table.filter("feature", "high");
        assert_eq!(best(&high), ("high", 0.15), "{decoder}");
        let cc = high.numbers("cc");
        assert!(
            cc[3] > 0.95 && cc[..4].is_sorted() && cc[3..].iter().rev().is_sorted(),
            "{decoder} {cc:?}"
        );
        assert!(
            table
                .filter("feature", "low")
                .numbers("cc")
                .iter()
                .all(|cc| cc.abs() < 0.3),
            "{decoder}"
        );
    }
    let own_lag = scratch
        .table(&format!("{line} --decoder hybrid-kf"))
        .filter("with_spikes", "0");
    let cc = own_lag.filter("feature", "high").numbers("cc");
    assert!(cc.len() == 1 && cc[0] > 0.95, "{cc:?}");
    assert_eq!(best(&scratch.table(&format!("{line} --single"))), ("e1.high", 0.15));
}

#[test]
fn rows_at_lag_zero_equal_crossval() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(20, 4, 0));
    for decoder in ["msf", "wiener"] {
        let flags = format!("a.h5 --folds 3 --decoder {decoder}");
        let table = scratch.table(&format!("sweep features {flags} --lags 0"));
        assert_eq!(table.rows.len(), 7 * 2);
        for (feature, with_spikes, channels) in [
            ("spikes", "0", "--field-channels none"),
            ("low", "0", "--spike-channels none --bands low"),
            ("high", "1", "--bands high"),
            ("all fields", "1", ""),
        ] {
            let rows = table
                .filter("feature", feature)
                .filter("with_spikes", with_spikes);
            let plain = scratch.table(&format!("crossval {flags} {channels}"));
            assert_close(&rows.numbers("cc"), &plain.numbers("cc"), 1e-6);
        }
    }
}

#[test]
fn lags_are_checked_and_a_decoder_gets_only_its_scale() {
    let scratch = Scratch::new();
    scratch.write_recording("a.h5", &small_recording(10, 3, 0));
    scratch.fails("sweep features a.h5 --lags 15ms", 1, &["a.h5", "no multiple"]);
    scratch.fails("sweep features a.h5 --lags 100", 1, &["a.h5", "100ms"]);
    let run = scratch.ok("sweep features a.h5 --folds 2 --decoder ppf --targets x --lags -50ms,0");
    run.assert_says(&["not causal"]);
    assert_eq!(run.table().text("feature"), ["spikes"; 2]);
}
