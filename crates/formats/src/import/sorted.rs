//! Gives sorted spikes the clock of the file that they were sorted from. A sorter knows only the
//! rows of that file: not its start, its measured rate or the samples that it dropped.

use recording::{Clock, Feedback, Recording, Spikes, Voltage, list, seconds};

use super::choose::{Chosen, leaf};
use crate::contents::{Data, Item, Role, Sorted};

/// The share by which a measured rate may differ from the one that the sorter was told.
const RATE_TOLERANCE: f64 = 0.01;

/// A probe's AP band has this many samples for each of its LF band.
const AP_PER_LF: f64 = 12.0;

/// A file that spikes may have been sorted from.
struct Candidate {
    name: String,
    clock: Clock,
    rows: usize,
    /// The rows of the file that come before the clock's first.
    skipped: usize,
    /// The sorter's samples per row.
    stride: f64,
    /// Whether a stream was read from it, or from its probe's other band.
    is_taken: bool,
}

/// What an import has seen of sorted spikes and of their possible files. Spikes are read first.
#[derive(Default)]
pub(super) struct Sorting {
    sorted: Option<Sorted>,
    candidates: Vec<Candidate>,
}

impl Sorting {
    /// Takes account of a stream that has just been read into `recording`.
    pub fn see(&mut self, chosen: &Chosen, recording: &Recording) {
        let wanted = chosen.wanted;
        let is_moved = wanted.start.is_some() || wanted.per_second.is_some();
        let voltage = match chosen.role {
            Role::Spikes => {
                if let ([item], false) = (&chosen.items[..], is_moved) {
                    self.sorted.clone_from(&item.sorted);
                }
                return;
            }
            Role::Wideband => recording.wideband.as_ref(),
            Role::Lfp => recording.lfp.as_ref(),
            _ => None,
        };
        if self.sorted.is_none() {
            return;
        }
        let taken = chosen.items[0];
        if let Some(voltage) = voltage {
            self.offer(taken, voltage, true);
        }
        // A stream that flags have moved is no longer on the clock of the rest of its file.
        if is_moved || wanted.options.rate.is_some() {
            return;
        }
        let other_band = taken
            .name
            .strip_suffix(".lf")
            .map(|probe| format!("{probe}.ap"));
        for item in &chosen.contents.items {
            if item.role == Some(Role::Wideband)
                && !self.candidates.iter().any(|seen| seen.name == item.name)
                && let Ok(Data::Voltage(voltage)) = item.load(&chosen.feedback.muted())
            {
                self.offer(item, &voltage, other_band.as_ref() == Some(&item.name));
            }
        }
    }

    fn offer(&mut self, item: &Item, voltage: &Voltage, is_taken: bool) {
        let (Some(sorted), Some(interval)) = (&self.sorted, voltage.clock.interval()) else {
            return;
        };
        let ratio = interval * sorted.rate;
        let stride = if item.name.ends_with(".lf") && ratio > 2.0 {
            AP_PER_LF
        } else {
            1.0
        };
        if (ratio / stride - 1.0).abs() < RATE_TOLERANCE && voltage.rows > 0 {
            self.candidates.push(Candidate {
                name: item.name.clone(),
                clock: voltage.clock.clone(),
                rows: voltage.rows,
                skipped: item.skipped_rows,
                stride,
                is_taken,
            });
        }
    }

    /// Moves the spikes to the clock of their file, if that is one of those seen.
    pub fn apply(mut self, recording: &mut Recording, feedback: &Feedback) {
        let (Some(sorted), Some(spikes)) = (&self.sorted, &mut recording.spikes) else {
            return;
        };
        let rank = |file: &Candidate| {
            let is_named = !file.name.is_empty() && sorted.is_from(leaf(&file.name));
            (is_named, file.is_taken, file.stride == 1.0)
        };
        let best = self.candidates.iter().map(rank).max();
        self.candidates.retain(|file| Some(rank(file)) == best);
        let Some(file) = self.candidates.first() else { return };
        if self
            .candidates
            .iter()
            .all(|other| other.clock == file.clock)
        {
            file.retime(spikes, sorted.rate, feedback);
        } else {
            feedback.note(format!(
                "the spikes count from 0 s, as they could have been sorted from any of {}: name \
                 theirs with --wideband, or give --spikes-start",
                list(self.candidates.iter().map(|file| &file.name))
            ));
        }
    }
}

impl Candidate {
    /// `rate` is the one by which the sorter's sample numbers were divided.
    fn retime(&self, spikes: &mut Spikes, rate: f64, feedback: &Feedback) {
        if self.skipped == 0
            && self.clock == (Clock::Regular { rate: rate / self.stride, start: 0.0 })
        {
            return;
        }
        let name = &self.name;
        let interval = self.clock.interval().unwrap_or(0.0);
        let mut times = Vec::new();
        let mut units = Vec::new();
        let mut late = 0;
        for (time, &unit) in spikes.times.iter().zip(&spikes.units) {
            let row = (time * rate).round() / self.stride - self.skipped as f64;
            if row < 0.0 && self.skipped > 0 {
                continue;
            }
            late += usize::from(row >= self.rows as f64);
            let known = (row as usize).min(self.rows - 1);
            times.push(self.clock.time(known) + (row - known as f64) * interval);
            units.push(unit);
        }
        feedback.note(format!(
            "the sorted spikes take the clock of {name}, which begins at {} s; --spikes-start \
             changes that",
            seconds(self.clock.time(0))
        ));
        let early = spikes.times.len() - times.len();
        if early > 0 {
            feedback.note(format!("{early} spikes before the restart of {name} are left out"));
        }
        if late > 0 {
            feedback.note(format!(
                "{late} spikes lie past the end of {name}, so their times may be wrong: check that \
                 they were sorted from it"
            ));
        }
        spikes.times = times;
        spikes.units = units;
    }
}
