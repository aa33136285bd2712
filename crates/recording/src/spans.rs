//! Sets of time, as lists of spans.

use crate::{EDGE, Span};

/// The same time as ascending spans that do not touch.
pub fn joined(spans: impl IntoIterator<Item = Span>) -> Vec<Span> {
    let mut sorted: Vec<Span> = spans
        .into_iter()
        .filter(|span| span.length() >= 0.0)
        .collect();
    sorted.sort_by(|a, b| a.start.total_cmp(&b.start));
    let mut joined: Vec<Span> = Vec::new();
    for span in sorted {
        match joined.last_mut() {
            Some(last) if span.start <= last.stop + EDGE => last.stop = last.stop.max(span.stop),
            _ => joined.push(span),
        }
    }
    joined
}

/// All the time that lies outside some spans, from and to infinity.
pub fn outside(spans: impl IntoIterator<Item = Span>) -> Vec<Span> {
    let mut gaps = Vec::new();
    let mut start = f64::NEG_INFINITY;
    for span in joined(spans) {
        gaps.push(Span { start, stop: span.start });
        start = span.stop;
    }
    gaps.push(Span { start, stop: f64::INFINITY });
    gaps
}

/// Whether any of some [`joined`] spans has a time in common with another span.
pub fn touch(joined: &[Span], other: Span) -> bool {
    let next = joined.partition_point(|span| span.stop < other.start);
    joined
        .get(next)
        .is_some_and(|span| span.start <= other.stop)
}
