//! `closed-loop`: the claims of Hsieh et al. 2019, section 3.1, and the command's options.

use crate::support::{Scratch, Table, assert_close};

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn correct(table: &Table) -> f64 {
    mean(&table.numbers("success"))
}

/// Successful trials a minute, from the trial `first` (counted from 0) on.
fn rate(table: &Table, first: usize, trials: usize) -> f64 {
    let of = |column| mean(&table.numbers(column)[first..][..trials]);
    60.0 * of("success") / of("duration")
}

#[test]
fn msf_beats_each_single_scale_at_the_papers_snr_and_trial_time() {
    let table =
        Scratch::new().table("closed-loop --preset hsieh2019 --decoder ppf,kf,msf,hybrid-kf");
    let [ppf, kf, msf, hybrid] =
        ["ppf", "kf", "msf", "hybrid-kf"].map(|name| table.filter("decoder", name));
    assert!((msf.numbers("field_snr")[0] - 0.22).abs() < 0.01);
    assert!((mean(&msf.numbers("duration")) - 2.0).abs() < 0.1);
    for single in [ppf, kf] {
        assert!(rate(&msf, 0, 400) > 1.1 * rate(&single, 0, 400));
        assert!(correct(&msf) > correct(&single));
    }
    assert!((mean(&msf.numbers("chance")) - correct(&msf) / 8.0).abs() < 0.01);
    // The paper's lead of msf over the binned filter does not reproduce: the two are close, with
    // the binned one ahead.
    assert!((1.0..1.1).contains(&(rate(&hybrid, 0, 400) / rate(&msf, 0, 400))));
}

#[test]
fn adaptive_msf_learns_the_parameters_and_catches_up() {
    let scratch = Scratch::new();
    let table = scratch.table(
        "closed-loop --decoder msf,adaptive-msf --trials 500 --traces t.csv --trace-channels 8",
    );
    let best = rate(&table.filter("decoder", "msf"), 0, 500);
    let adaptive = table.filter("decoder", "adaptive-msf");
    assert!(rate(&adaptive, 0, 20) < 0.5 * best);
    assert!(rate(&adaptive, 200, 50) > 0.9 * best);
    let traces = Table::read(scratch.path("t.csv"));
    let error = |trial, parameter| {
        let rows = traces.filter("trial", trial).filter("parameter", parameter);
        let pairs = rows
            .numbers("estimate")
            .into_iter()
            .zip(rows.numbers("truth"));
        mean(
            &pairs
                .map(|(estimate, truth)| (estimate - truth).powi(2))
                .collect::<Vec<_>>(),
        )
        .sqrt()
    };
    // A tenth of the typical size of each: log 4 Hz, the depths of tuning, and Z.
    for (parameter, bound) in [
        ("beta", 0.14),
        ("alpha_x", 0.12),
        ("alpha_y", 0.12),
        ("c_x", 0.6),
        ("c_y", 0.6),
        ("z", 30.0),
    ] {
        assert!(
            error("500", parameter) < f64::min(bound, error("0", parameter)),
            "{parameter}: {}",
            error("500", parameter)
        );
    }
}

#[test]
fn a_saved_run_has_the_same_measures() {
    let scratch = Scratch::new();
    let table = scratch.table("closed-loop --decoder msf --trials 6 --save run.h5");
    assert_eq!(correct(&table), 1.0);
    let recorded = scratch.table("trials run.h5 --radius 0.06 --hold 300ms --step 5ms");
    let outward: Vec<f64> = recorded
        .numbers("time_to_target")
        .into_iter()
        .step_by(2)
        .collect();
    assert_close(&outward[1..], &table.numbers("time_to_target")[1..], 1e-9);
}

#[test]
fn lost_units_cost_success_and_centring_slows_the_way_out() {
    let scratch = Scratch::new();
    let table =
        scratch.table("closed-loop --decoder ppf --state-noise 0.01 --trials 124 --lose-units 30");
    let units = table.numbers("units");
    let success = table.numbers("success");
    assert_eq!((units[0], units[123]), (30.0, 0.0));
    assert!(mean(&success[..12]) > 0.5 && mean(&success[120..]) == 0.0);
    let time = |gain| {
        let line =
            format!("closed-loop --decoder msf --state-noise 0.01 --trials 40 --centring {gain}");
        mean(&scratch.table(&line).numbers("time_to_target"))
    };
    assert!(time(0.15) > time(0.0));
}

#[test]
fn threads_change_nothing_and_repeats_differ() {
    let scratch = Scratch::new();
    let line = "closed-loop --decoder fit-kf,adaptive-msf --trials 20 --repeats 2";
    let [one, two] = [1, 2].map(|threads| scratch.ok(&format!("{line} --threads {threads}")));
    assert_eq!(one.stdout, two.stdout);
    let fit = one.table().filter("decoder", "fit-kf");
    assert!(correct(&fit) > 0.5);
    assert_ne!(
        fit.filter("repeat", "1").text("duration"),
        fit.filter("repeat", "2").text("duration")
    );
}

#[test]
fn impossible_requests_are_refused() {
    let scratch = Scratch::new();
    scratch.fails("closed-loop --save run.h5", 2, &["one run"]);
    scratch.fails("closed-loop --traces t.csv", 2, &["adaptive-msf"]);
    scratch.fails("closed-loop --decoder adaptive-msf --traces t.csv -o t.csv", 2, &["twice"]);
    scratch.fails("closed-loop --effort-cost nan", 2, &["--effort-cost"]);
    scratch
        .run("closed-loop --decoder em")
        .assert_says(&["does not run in the closed loop"]);
    assert!(scratch.files().is_empty());
}
