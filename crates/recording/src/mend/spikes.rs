//! Notices spike clocks that restart, wrap or count from each trial.
//!
//! Spikes may come in any order, so nothing is repaired. The sign is that most units' lists ascend
//! at length, go back, and cover the same time again. A shuffled list goes back all the time.

use numerics::stats;

use crate::{Feedback, Recording, Span, Spikes, seconds};

/// A unit with fewer spikes shows no order.
const MIN_SPIKES: usize = 10;

/// Seconds. Lists that go back by less are only loosely sorted.
const MIN_JUMP: f64 = 0.1;

/// The rates, in Hz, at which rigs commonly count time.
const RATES: [f64; 9] = [2e4, 24_414.062_5, 2.5e4, 3e4, 3.2e4, 4e4, 4.8e4, 1e5, 1e6];

pub(super) fn note_restarts(recording: &Recording, feedback: &Feedback) {
    let Some(spikes) = &recording.spikes else { return };
    let Some((start, stop)) = stats::range(spikes.times.iter().copied()) else {
        return;
    };
    let own = Span { start, stop };
    let units = follow(spikes);
    let telling = || {
        units
            .iter()
            .enumerate()
            .filter(|(_, unit)| unit.shows_order())
    };
    let restarts: Vec<(usize, Jump)> = telling()
        .filter_map(|(at, unit)| Some((at, unit.restart?)))
        .collect();
    if let Some(&(unit, Jump { row, from, to })) = restarts.first()
        && restarts.len() * 2 >= telling().count()
        && restarts.len() * 4
            >= units
                .iter()
                .filter(|unit| unit.spikes >= MIN_SPIKES)
                .count()
        && !fills_another_stream(recording, own)
    {
        feedback.note(format!(
            "the spike times go back in {} of {} units ({} from {} to {} s at position {row}), as \
             if their clock {}; if so, results are wrong until the start of each part is added to \
             its times",
            restarts.len(),
            units.len(),
            spikes.channels.names[unit],
            seconds(from),
            seconds(to),
            cause(own)
        ));
    } else if fits_one_trial(recording, own) {
        feedback.note(format!(
            "all spike times lie within {own}, as if they went back at each trial; if so, results \
             are wrong until each trial's start is added to its times"
        ));
    }
}

#[derive(Clone, Copy)]
struct Jump {
    row: usize,
    from: f64,
    to: f64,
}

/// One unit's list, read in the order of the file.
#[derive(Clone, Default)]
struct Unit {
    spikes: usize,
    descents: usize,
    /// The spikes since the last jump.
    ascended: usize,
    /// The ascent that is being read.
    ascent: Option<Span>,
    /// The one before, and the jump from it.
    before: Option<(Span, Jump)>,
    restart: Option<Jump>,
}

impl Unit {
    fn add(&mut self, row: usize, time: f64) {
        self.spikes += 1;
        let ascent = self.ascent.get_or_insert(Span { start: time, stop: time });
        self.descents += usize::from(time < ascent.stop);
        if time < ascent.stop - MIN_JUMP {
            // A stray spike or two are no ascent.
            let jump = Jump { row, from: ascent.stop, to: time };
            self.before = (self.ascended > 2).then_some((*ascent, jump));
            self.ascended = 0;
            ascent.start = time;
        }
        ascent.stop = time;
        self.ascended += 1;
        if let Some((before, jump)) = self.before {
            let shared = before.stop.min(time) - before.start.max(ascent.start);
            let changes_sign = jump.from > 1e3 && (jump.from + jump.to).abs() < 0.01 * jump.from;
            if shared > MIN_JUMP || changes_sign {
                self.restart.get_or_insert(jump);
            }
        }
    }

    fn shows_order(&self) -> bool {
        self.spikes >= MIN_SPIKES && self.descents * 4 <= self.spikes
    }
}

fn follow(spikes: &Spikes) -> Vec<Unit> {
    let mut units = vec![Unit::default(); spikes.channels.len()];
    for (row, (&time, &unit)) in spikes.times.iter().zip(&spikes.units).enumerate() {
        units[unit as usize].add(row, time);
    }
    units
}

/// Lists that were joined, such as the clusters of an electrode, go back too, but end with the
/// rest.
fn fills_another_stream(recording: &Recording, own: Span) -> bool {
    recording.spans().iter().any(|(name, span)| {
        let apart = (span.start - own.start)
            .abs()
            .max((span.stop - own.stop).abs());
        *name != "spikes" && apart < 0.02 * span.length()
    })
}

fn fits_one_trial(recording: &Recording, own: Span) -> bool {
    let Some(trials) = &recording.trials else { return false };
    let lengths = trials
        .start
        .iter()
        .zip(&trials.stop)
        .map(|(start, stop)| stop - start);
    let (Some((_, longest)), Some((first, last))) =
        (stats::range(lengths), stats::range(trials.start.iter().copied()))
    else {
        return false;
    };
    own.contains(own.start.clamp(-longest, longest))
        && own.length() > 0.5 * longest
        && own.length() < (2.0 * longest).min(0.2 * (last - first))
}

fn cause(own: Span) -> String {
    for bits in [31, 32] {
        let fits = |rate: &&f64| (own.length() * **rate / 2_f64.powi(bits) - 1.0).abs() < 0.002;
        if let Some(rate) = RATES.iter().find(fits) {
            return format!("wraps after 2^{bits} samples at {rate} Hz");
        }
    }
    "restarts, wraps or counts from each trial".to_owned()
}
