//! The steps in which one unit was not recorded.

use std::ops::Range;

use crate::{Span, Timeline, spans};

/// Ascending ranges of steps that do not touch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Gaps(Vec<Range<usize>>);

impl Gaps {
    /// The steps that do not lie wholly within some stretches.
    pub fn outside(stretches: Vec<Span>, timeline: Timeline) -> Self {
        let mut gaps = Self::default();
        for span in spans::outside(stretches) {
            gaps.add(timeline.steps_touching(span));
        }
        gaps
    }

    /// Adds steps that begin no earlier than the last gap.
    pub fn add(&mut self, steps: Range<usize>) {
        match self.0.last_mut() {
            _ if steps.is_empty() => {}
            Some(last) if steps.start <= last.end => last.end = last.end.max(steps.end),
            _ => self.0.push(steps),
        }
    }

    pub fn ranges(&self) -> &[Range<usize>] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn steps(&self) -> impl Iterator<Item = usize> {
        self.0.iter().cloned().flatten()
    }

    pub fn contains(&self, step: usize) -> bool {
        let next = self.0.partition_point(|gap| gap.end <= step);
        self.0.get(next).is_some_and(|gap| gap.start <= step)
    }

    /// The gaps after step `sources[k]` has become step k.
    pub fn rearranged(&self, sources: &[Option<usize>]) -> Self {
        let lacks = |&step: &usize| sources[step].is_some_and(|source| self.contains(source));
        (0..sources.len()).filter(lacks).collect()
    }
}

/// From ascending steps.
impl FromIterator<usize> for Gaps {
    fn from_iter<I: IntoIterator<Item = usize>>(steps: I) -> Self {
        let mut gaps = Self::default();
        for step in steps {
            gaps.add(step..step + 1);
        }
        gaps
    }
}
