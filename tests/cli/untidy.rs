//! A session that is spoiled in any mix of ways scores as its clean twin does on the same observed
//! time, or a note names the cause.

use ndarray::{Array2, s};
use numerics::random::{self, Random};
use rand::Rng;
use recording::{Channels, Clock, Column, Observed, Recording, Span, Stream, Trials, Voltage};

use crate::support::{Scratch, small_recording};

const SECONDS: usize = 30;

/// A recording on its way to being spoiled.
struct Session {
    spoiled: Recording,
    /// Clean, and with no more observed time than the other.
    twin: Recording,
    /// Whether the user follows the notes.
    heeds: bool,
    /// What a user who has read the notes would add.
    flags: Vec<&'static str>,
    /// The words that name each cause which a run cannot undo by itself.
    causes: Vec<&'static str>,
}

type Spoiler = fn(&mut Session, &mut Random);

const SPOILERS: [Spoiler; 9] = [
    round_times,
    lose_times,
    swap_rows,
    mark_invalid,
    observe_in_parts,
    lose_a_unit,
    add_sentinels,
    add_artifacts,
    add_short_lfp,
];

fn behavior(session: &mut Session) -> &mut Stream {
    session.spoiled.behavior.as_mut().unwrap()
}

fn change_times(stream: &mut Stream, change: impl FnOnce(&mut Vec<f64>)) {
    let mut times = (0..stream.rows())
        .map(|row| stream.clock.time(row))
        .collect();
    change(&mut times);
    stream.clock = Clock::Times(times);
}

fn stretch(rng: &mut Random, seconds: f64) -> Span {
    let start = f64::from(rng.random_range(2..SECONDS as u32 - 4));
    Span { start, stop: start + seconds }
}

fn round_times(session: &mut Session, _: &mut Random) {
    let fields = session.spoiled.fields.as_mut().unwrap();
    change_times(fields, |times| {
        times
            .iter_mut()
            .for_each(|time| *time = f64::from(*time as f32))
    });
}

fn lose_times(session: &mut Session, rng: &mut Random) {
    change_times(behavior(session), |times| {
        times[rng.random_range(100..500)] = f64::NAN;
        times[rng.random_range(600..900)] = 0.0;
    });
}

fn swap_rows(session: &mut Session, rng: &mut Random) {
    let row = rng.random_range(1000..2000);
    let stream = behavior(session);
    change_times(stream, |times| times.swap(row, row + 1));
    for column in 0..2 {
        stream.values.swap([row, column], [row + 1, column]);
    }
}

fn mark_invalid(session: &mut Session, rng: &mut Random) {
    let span = stretch(rng, 2.0);
    session.spoiled.invalid.push(span);
    session.twin.invalid.push(span);
    let first = span.start as usize * 100;
    behavior(session)
        .values
        .slice_mut(s![first + 1..first + 200, ..])
        .mapv_inplace(|x| 50.0 * x);
}

fn silence(recording: &mut Recording, lost: impl Fn(f64, u32) -> bool) {
    let spikes = recording.spikes.as_mut().unwrap();
    let all = spikes
        .times
        .iter()
        .copied()
        .zip(spikes.units.iter().copied());
    (spikes.times, spikes.units) = all.filter(|&(time, unit)| !lost(time, unit)).unzip();
}

fn observe_in_parts(session: &mut Session, rng: &mut Random) {
    let gap = stretch(rng, 3.0);
    silence(&mut session.spoiled, |time, _| gap.contains(time));
    for unit in 0..8 {
        for span in [
            Span { start: 0.0, stop: gap.start },
            Span { start: gap.stop, stop: SECONDS as f64 },
        ] {
            session.spoiled.observed.push(Observed::new(unit, span));
        }
    }
    session.twin.invalid.push(gap);
}

/// The twin's unit goes on firing, unobserved.
fn lose_a_unit(session: &mut Session, _: &mut Random) {
    silence(&mut session.spoiled, |time, unit| unit == 3 && time > 24.0);
    for recording in [&mut session.spoiled, &mut session.twin] {
        if recording.observed.is_empty() {
            recording
                .observed
                .push(Observed::new(3, Span { start: 0.0, stop: 24.0 }));
        }
        recording
            .observed
            .retain(|stretch| stretch.unit != 3 || stretch.span.start < 24.0);
        for stretch in recording
            .observed
            .iter_mut()
            .filter(|stretch| stretch.unit == 3)
        {
            stretch.span.stop = stretch.span.stop.min(24.0);
        }
    }
    if !session.heeds {
        session.causes.push("e3");
    }
}

fn add_sentinels(session: &mut Session, rng: &mut Random) {
    for _ in 0..40 {
        let row = rng.random_range(0..100 * SECONDS);
        behavior(session).values.row_mut(row).fill(-999.0);
        session
            .twin
            .behavior
            .as_mut()
            .unwrap()
            .values
            .row_mut(row)
            .fill(f64::NAN);
    }
    if session.heeds {
        session.flags.push("--behavior-missing=-999")
    } else {
        session.causes.push("-999")
    }
}

fn add_artifacts(session: &mut Session, rng: &mut Random) {
    let first = rng.random_range(1..20 * SECONDS - 3);
    let fields = session.spoiled.fields.as_mut().unwrap();
    fields
        .values
        .slice_mut(s![first..first + 3, ..])
        .mapv_inplace(|y| y + 200.0);
    if session.heeds {
        session.flags.push("--reject 10")
    } else {
        session.causes.push("--reject")
    }
}

/// `kernel` would read it, unless bands are selected.
fn add_short_lfp(session: &mut Session, _: &mut Random) {
    session.spoiled.lfp = Some(Voltage {
        rows: 300,
        clock: Clock::Regular { rate: 100.0, start: 0.0 },
        channels: Channels::of_electrodes(vec![0]),
        scale: vec![1.0],
        source: std::sync::Arc::new(Array2::<f32>::ones((300, 1))),
    });
}

fn spoiled_session(seed: u64) -> Session {
    let mut clean = small_recording(SECONDS, 8, seed);
    let goals =
        Array2::from_shape_fn((SECONDS, 2), |(trial, axis)| ((3 * trial + axis) as f64).sin());
    clean.trials = Some(Trials {
        start: (0..SECONDS).map(|trial| trial as f64).collect(),
        stop: (1..=SECONDS).map(|trial| trial as f64).collect(),
        columns: [("target".to_owned(), Column::Vectors(goals))].into(),
    });
    let mut session = Session {
        spoiled: clean.clone(),
        twin: clean,
        heeds: !seed.is_multiple_of(3),
        flags: Vec::new(),
        causes: Vec::new(),
    };
    let rng = &mut random::stream(seed, &[1]);
    for (index, spoil) in SPOILERS.into_iter().enumerate() {
        if index == seed as usize % SPOILERS.len() || rng.random_bool(0.3) {
            spoil(&mut session, rng);
        }
    }
    session
}

#[test]
fn a_spoiled_session_scores_as_its_twin_or_a_note_names_the_cause() {
    let built_in = fit::registry::decoders()
        .into_iter()
        .filter(|&one| one != crate::toy::TOY);
    let decoders = built_in
        .map(decode::Decoder::name)
        .collect::<Vec<_>>()
        .join(",");
    let quick = "--dimension 2 --iterations 3 --codebook 100 --epochs 1 --bands low,high";
    let line = format!("--decoder {decoders} --step 50ms --folds 2 {quick}");
    let mut compared = 0;
    for seed in 0..SPOILERS.len() as u64 {
        let scratch = Scratch::new();
        let session = spoiled_session(seed);
        scratch.write_recording("spoiled.h5", &session.spoiled);
        let run = scratch.run(&format!("crossval spoiled.h5 {line} {}", session.flags.join(" ")));
        run.assert_says(&session.causes);
        if session.causes.is_empty() {
            assert_eq!(run.status, Some(0), "seed {seed}: {}", run.stderr);
            scratch.write_recording("twin.h5", &session.twin);
            let twin = scratch.table(&format!("crossval twin.h5 {line}"));
            for ((found, clean), row) in run
                .table()
                .numbers("cc")
                .into_iter()
                .zip(twin.numbers("cc"))
                .zip(&twin.rows)
            {
                assert!((found - clean).abs() <= 0.03, "seed {seed}: {found}, but {row:?}");
            }
            compared += 1;
        }
    }
    assert!(compared >= 6, "only {compared} sessions were compared with their twins");
}
