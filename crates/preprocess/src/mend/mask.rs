//! Sets of rows, and voltage in which some of them read as NaN.

use std::ops::Range;
use std::sync::Arc;

use recording::{Result, Voltage, VoltageSource};

/// Ascending ranges of rows that do not touch.
pub type Rows = Vec<Range<usize>>;

pub fn joined(ranges: impl IntoIterator<Item = Range<usize>>) -> Rows {
    let mut sorted: Rows = ranges.into_iter().filter(|rows| !rows.is_empty()).collect();
    sorted.sort_by_key(|rows| rows.start);
    let mut joined = Rows::new();
    for rows in sorted {
        match joined.last_mut() {
            Some(last) if rows.start <= last.end => last.end = last.end.max(rows.end),
            _ => joined.push(rows),
        }
    }
    joined
}

/// The parts of a set that lie in a range.
pub fn inside(set: &[Range<usize>], range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let Range { start, end } = range;
    set[set.partition_point(|rows| rows.end <= start)..]
        .iter()
        .take_while(move |rows| rows.start < end)
        .map(move |rows| rows.start.max(start)..rows.end.min(end))
}

/// The parts of a range that lie outside a set.
pub fn outside(set: &[Range<usize>], range: Range<usize>) -> Rows {
    let mut parts = Rows::new();
    let mut start = range.start;
    for rows in inside(set, range.clone()) {
        parts.push(start..rows.start);
        start = rows.end;
    }
    parts.push(start..range.end);
    parts.retain(|rows| !rows.is_empty());
    parts
}

/// The voltage with NaN in each channel's `hidden` rows.
pub fn masked(voltage: &Voltage, hidden: Vec<Rows>) -> Voltage {
    let mut masked = voltage.clone();
    if hidden.iter().any(|rows| !rows.is_empty()) {
        masked.source = Arc::new(Masked { source: masked.source, hidden });
    }
    masked
}

struct Masked {
    source: Arc<dyn VoltageSource>,
    hidden: Vec<Rows>,
}

impl VoltageSource for Masked {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        self.source.read(rows.clone(), block)?;
        for (channel, hidden) in self.hidden.iter().enumerate() {
            for row in inside(hidden, rows.clone()).flatten() {
                block[(row - rows.start) * self.hidden.len() + channel] = f32::NAN;
            }
        }
        Ok(())
    }
}
