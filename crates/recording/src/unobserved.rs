//! The time in which a recording says nothing. It depends on no decoder and on no choice of
//! channels, so that all of them are judged on the same steps.

use std::collections::BTreeSet;

use crate::clock::GAP_INTERVALS;
use crate::{EDGE, Recording, Span, Stream, spans};

/// Through a briefer gap in all the activity, in seconds, a filter carries on with what it knew.
const BRIEF_GAP: f64 = 0.5;

impl Recording {
    /// The time that is invalid, in which no unit was observed, or in which neither counts nor
    /// fields have a value. The spans ascend and do not touch; the first and last may be endless.
    pub fn unobserved(&self) -> Vec<Span> {
        spans::joined(
            [self.invalid.clone(), self.without_units(), self.without_activity()].concat(),
        )
    }

    fn without_units(&self) -> Vec<Span> {
        let units = self
            .spikes
            .as_ref()
            .map_or(0, |spikes| spikes.channels.len());
        let limited: BTreeSet<u32> = self.observed.iter().map(|stretch| stretch.unit).collect();
        if units == 0 || limited.len() < units {
            return Vec::new();
        }
        spans::outside(self.observed.iter().map(|stretch| stretch.span))
    }

    /// Spike times have no gaps but those that are declared.
    fn without_activity(&self) -> Vec<Span> {
        match (&self.spikes, &self.counts) {
            (None, Some(counts)) => gaps(&Vec::from_iter(self.fields.iter().chain([counts]))),
            _ => Vec::new(),
        }
    }
}

/// The time between their first and last values in which none of some streams has any.
pub(crate) fn gaps(streams: &[&Stream]) -> Vec<Span> {
    let intervals = streams.iter().filter_map(|stream| stream.clock.interval());
    let longest = intervals
        .map(|interval| GAP_INTERVALS * interval)
        .fold(BRIEF_GAP, f64::max);
    let mut gaps = spans::outside(streams.iter().copied().flat_map(covered));
    gaps.retain(|gap| gap.length().is_finite() && gap.length() > longest + EDGE);
    gaps
}

/// The time for which a stream has values. A row stands for the interval that it ends.
fn covered(stream: &Stream) -> Vec<Span> {
    let interval = stream.clock.interval().unwrap_or(0.0);
    let mut covered: Vec<Span> = Vec::new();
    for (row, values) in stream.values.rows().into_iter().enumerate() {
        if !values.iter().any(|value| value.is_finite()) {
            continue;
        }
        let stop = stream.clock.time(row);
        match covered.last_mut() {
            Some(last) if stop - last.stop <= 2.0 * interval => last.stop = stop,
            _ => covered.push(Span { start: stop - interval, stop }),
        }
    }
    covered
}
