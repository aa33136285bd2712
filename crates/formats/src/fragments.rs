//! The clock of voltage that a rig wrote in fragments, each with the time of its first sample.

use recording::{Clock, Span, seconds};

/// A shorter gap, in seconds, is lost samples rather than a pause.
const SHORTEST_PAUSE: f64 = 0.5;

#[derive(Clone)]
pub(crate) struct Fragments {
    pub rate: f64,
    pub rows: usize,
    /// The first row and the time of each stretch in which the rows follow the rate.
    pub runs: Vec<(usize, f64)>,
}

impl Fragments {
    pub fn new(rate: f64) -> Self {
        Self { rate, rows: 0, runs: Vec::new() }
    }

    /// A fragment that is within half a sample of when it is due continues the last.
    pub fn push(&mut self, time: f64, rows: usize) {
        let is_due = |&(first, start): &(usize, f64)| {
            ((time - start) * self.rate - (self.rows - first) as f64).abs() <= 0.5
        };
        if rows > 0 && !self.runs.last().is_some_and(is_due) {
            self.runs.push((self.rows, time));
        }
        self.rows += rows;
    }

    pub fn clock(&self) -> Clock {
        if let [(_, start)] = self.runs[..] {
            return Clock::Regular { rate: self.rate, start };
        }
        let ends = self.runs.iter().skip(1).map(|run| run.0).chain([self.rows]);
        let mut times = Vec::with_capacity(self.rows);
        for (&(first, start), end) in self.runs.iter().zip(ends) {
            times.extend((0..end - first).map(|row| start + row as f64 / self.rate));
        }
        Clock::Times(times)
    }

    /// The time in which the rig recorded nothing.
    pub fn pauses(&self) -> Vec<Span> {
        let gaps = self.runs.windows(2).map(|runs| Span {
            start: runs[0].1 + (runs[1].0 - runs[0].0) as f64 / self.rate,
            stop: runs[1].1,
        });
        gaps.filter(|gap| gap.length() >= SHORTEST_PAUSE).collect()
    }

    /// A line for `inspect`.
    pub fn summary(&self, names: &[String]) -> String {
        let channels = match names {
            [first, .., last] => format!("{} channels ({first} to {last})", names.len()),
            _ => format!("1 channel ({})", names.concat()),
        };
        let rate = (self.rate * 1e3).round() / 1e3;
        let start = seconds(self.runs.first().map_or(0.0, |run| run.1));
        let parts = match self.runs.len() {
            0 | 1 => String::new(),
            count => format!(", in {count} stretches"),
        };
        format!("{channels}, {} samples at {rate} Hz from {start} s{parts}", self.rows)
    }
}

/// The time from each stop of a recording to the next start. Each switch is a time, and whether it
/// is a start.
pub(crate) fn pauses_between(mut switches: Vec<(f64, bool)>) -> Vec<Span> {
    switches.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut pauses = Vec::new();
    let mut stopped = None;
    for (time, is_start) in switches {
        if !is_start {
            stopped.get_or_insert(time);
        } else if let Some(start) = stopped.take().filter(|&start| start < time) {
            pauses.push(Span { start, stop: time });
        }
    }
    pauses
}
