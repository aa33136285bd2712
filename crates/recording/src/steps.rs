//! Sets of steps: what a decoder is trained on, and what a fold tests.

use std::ops::Range;

/// A set of steps, as ascending ranges that do not touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Steps(Vec<Range<usize>>);

impl From<Range<usize>> for Steps {
    fn from(range: Range<usize>) -> Self {
        Steps(vec![range])
    }
}

impl Steps {
    /// The stretches of consecutive steps.
    pub fn ranges(&self) -> &[Range<usize>] {
        &self.0
    }

    /// Each step, in order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().cloned().flatten()
    }

    /// How many steps there are.
    pub fn count(&self) -> usize {
        self.0.iter().map(Range::len).sum()
    }

    /// The steps whose previous step is in the set too.
    pub fn with_previous(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(|range| range.start + 1..range.end)
    }

    /// These steps without some, and without `guard` more on each side of those.
    pub fn without(&self, left_out: &Range<usize>, guard: usize) -> Self {
        let from = left_out.start.saturating_sub(guard);
        let to = left_out.end.saturating_add(guard);
        let parts = self
            .0
            .iter()
            .flat_map(|range| [range.start..range.end.min(from), range.start.max(to)..range.end]);
        Steps(parts.filter(|part| !part.is_empty()).collect())
    }

    /// The steps whose inputs, and those of `earlier` steps before them, come from this set alone.
    /// `sources` gives, for each step of the grid, the earliest step that its inputs come from.
    pub fn with_history(&self, sources: &[usize], earlier: usize) -> Self {
        let inner = self.0.iter().filter_map(|range| {
            let first = range.clone().find(|&step| sources[step] >= range.start)?;
            Some(first.saturating_add(earlier)..range.end)
        });
        Steps(inner.filter(|range| !range.is_empty()).collect())
    }

    /// Consecutive parts of nearly equal size.
    pub fn split(&self, parts: usize) -> Vec<Self> {
        let steps: Vec<usize> = self.iter().collect();
        let edge = |part: usize| {
            steps
                .get(part * steps.len() / parts)
                .copied()
                .unwrap_or(usize::MAX)
        };
        (0..parts)
            .map(|part| edge(part)..edge(part + 1))
            .map(|span| self.filter(|step| span.contains(&step)))
            .collect()
    }

    /// The steps of some ranges, which may overlap and come in any order.
    pub fn of_ranges(ranges: impl IntoIterator<Item = Range<usize>>) -> Self {
        let mut sorted: Vec<_> = ranges
            .into_iter()
            .filter(|range| !range.is_empty())
            .collect();
        sorted.sort_by_key(|range| range.start);
        let mut joined: Vec<Range<usize>> = Vec::new();
        for range in sorted {
            match joined.last_mut() {
                Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
                _ => joined.push(range),
            }
        }
        Steps(joined)
    }

    /// Whether a step is one of these.
    pub fn contains(&self, step: usize) -> bool {
        let next = self.0.partition_point(|range| range.end <= step);
        self.0.get(next).is_some_and(|range| range.start <= step)
    }

    /// These steps without others.
    pub fn minus(&self, others: &Steps) -> Self {
        let mut kept = Vec::new();
        for range in &self.0 {
            let mut start = range.start;
            let first = others.0.partition_point(|other| other.end <= start);
            for other in others.0[first..]
                .iter()
                .take_while(|other| other.start < range.end)
            {
                kept.push(start..other.start);
                start = other.end;
            }
            kept.push(start..range.end);
        }
        Self::of_ranges(kept)
    }

    /// Each step so many later, as far as it then lies within the first `steps`.
    pub(crate) fn moved(&self, delay: isize, steps: usize) -> Self {
        let place = |step: usize| step.saturating_add_signed(delay).min(steps);
        Self::of_ranges(
            self.0
                .iter()
                .map(|range| place(range.start)..place(range.end)),
        )
    }

    /// The one stretch of a set that has no gaps.
    pub fn contiguous(&self) -> Option<&Range<usize>> {
        match &self.0[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    /// The steps that pass a test.
    pub fn filter(&self, keep: impl Fn(usize) -> bool) -> Self {
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for step in self.iter().filter(|&step| keep(step)) {
            match ranges.last_mut() {
                Some(last) if last.end == step => last.end += 1,
                _ => ranges.push(step..step + 1),
            }
        }
        Steps(ranges)
    }
}
