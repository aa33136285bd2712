//! `control` on the simulated plant: its pulses obey their constraints, and evoke responses like
//! those to touch.

use numerics::significance::{Alternative, kolmogorov_smirnov};

use crate::support::{Scratch, Table};

fn recordings(stimulation: usize, touch: usize) -> Scratch {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate stimulation --seconds {stimulation} -o random.h5"));
    scratch.ok(&format!("simulate stimulation --stimulus touch --seconds {touch} -o touch.h5"));
    scratch
}

#[track_caller]
fn assert_obeys(pulses: &Table, interval: f64, least: f64, most: f64) {
    let times = pulses.numbers("time");
    assert!(times.len() > 3, "only {} pulses", times.len());
    assert!(
        times
            .windows(2)
            .all(|pair| pair[1] > pair[0] && pair[1] - pair[0] >= interval - 1e-9)
    );
    assert!(
        pulses
            .numbers("amplitude")
            .iter()
            .all(|amplitude| (least..=most).contains(amplitude))
    );
    assert!(
        pulses
            .numbers("site")
            .iter()
            .all(|site| (0.0..8.0).contains(site))
    );
}

#[test]
fn matched_responses_are_closer_than_unmatched_ones() {
    let scratch = recordings(30, 60);
    assert_obeys(
        &scratch.table("control random.h5 touch.h5 --scores scores.csv"),
        0.01,
        8.0,
        30.0,
    );
    for signal in ["spikes", "lfp"] {
        let scores = Table::read(scratch.path("scores.csv")).filter("signal", signal);
        let test = kolmogorov_smirnov(
            &scores.numbers("matched"),
            &scores.numbers("unmatched"),
            Alternative::Greater,
        );
        assert!(test.p < 0.001, "{signal}: p = {}", test.p);
    }
    assert_eq!(
        scratch
            .table("summarize scores.csv")
            .filter("site", "all")
            .text("signal"),
        ["spikes", "lfp"]
    );
    let all = scratch.table("summarize scores.csv").filter("site", "all");
    assert!(all.numbers("p").iter().all(|&p| p < 0.001));
    assert_eq!(all.text("p_ks"), ["", ""]);
    scratch.ok("plot scores.csv -o scores.svg");
    assert!(scratch.read("scores.svg").contains("unmatched"));
}

#[test]
fn pulses_obey_given_constraints_whatever_the_threads() {
    let scratch = recordings(6, 3);
    let line = "control random.h5 touch.h5 --interval 23ms --min-amplitude 5 --max-amplitude 6 \
             --threshold 0.01";
    scratch.ok(&format!("{line} --threads 1 -o pulses.csv"));
    let pulses = Table::read(scratch.path("pulses.csv"));
    assert_obeys(&pulses, 0.023, 5.0, 6.0);
    assert_eq!(pulses, scratch.table(&format!("{line} --threads 3")));
    scratch.ok("report pulses.csv -o pulses.html");
    assert!(scratch.read("pulses.html").contains("Stimulation pulses"));
}

#[test]
fn unusable_requests_are_refused() {
    let scratch = recordings(3, 3);
    scratch.fails("control touch.h5 random.h5", 1, &["touch.h5", "no stimuli"]);
    scratch.fails("control random.h5 touch.h5 --min-amplitude 40", 2, &["--max-amplitude"]);
    scratch.fails("control random.h5 touch.h5 -o a.csv --scores a.csv", 2, &["a.csv"]);
    scratch.write_recording("real.h5", &crate::support::small_recording(2, 2, 0));
    scratch.fails("control random.h5 real.h5 --scores scores.csv", 1, &["real.h5", "simulated"]);
}
