//! Bridges a few lost or NaN samples by a straight line between their neighbours.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use recording::{Clock, Result, Voltage, VoltageSource};

use super::mask::{Rows, outside};

/// A lost sample delays all later rows, as jitter does not. So many rows on each side tell which.
const WITNESSES: usize = 4;

/// The clock with a row for each sample that was lost in a gap of at most `longest`, and those
/// rows.
pub fn refill(clock: &Clock, rate: f64, longest: usize) -> (Clock, Vec<usize>) {
    let Clock::Times(times) = clock else {
        return (clock.clone(), Vec::new());
    };
    let excess = |from: usize, to: usize| (times[to] - times[from]) * rate - (to - from) as f64;
    let mut filled = Vec::with_capacity(times.len());
    let mut lost = Vec::new();
    for (row, &time) in times.iter().enumerate() {
        let before = row.saturating_sub(1);
        let count = excess(before, row).round() as usize;
        let around = before.saturating_sub(WITNESSES)..(row + WITNESSES).min(times.len() - 1);
        if count <= longest && excess(around.start, around.end) > count as f64 - 0.5 {
            for step in 1..=count {
                lost.push(filled.len());
                let share = step as f64 / (count + 1) as f64;
                filled.push(times[before] + share * (time - times[before]));
            }
        }
        filled.push(time);
    }
    (Clock::Times(filled), lost)
}

pub struct Bridge {
    stored: Arc<dyn VoltageSource>,
    width: usize,
    /// The rows that are not stored, ascending.
    lost: Vec<usize>,
    /// The stretches of valid rows without a gap. No bridge leaves its stretch.
    stretches: Rows,
    rows: usize,
    longest: usize,
    longest_bridged: AtomicUsize,
}

impl Bridge {
    pub fn new(
        stored: &Voltage,
        lost: Vec<usize>,
        runs: &[Range<usize>],
        invalid: &[Range<usize>],
        longest: usize,
    ) -> Self {
        Self {
            stored: stored.source.clone(),
            width: stored.scale.len(),
            rows: stored.rows + lost.len(),
            lost,
            stretches: runs
                .iter()
                .flat_map(|run| outside(invalid, run.clone()))
                .collect(),
            longest,
            longest_bridged: AtomicUsize::new(0),
        }
    }

    /// The most samples in a row that have been bridged so far.
    pub fn longest_bridged(&self) -> usize {
        self.longest_bridged.load(Ordering::Relaxed)
    }

    /// Reads rows, with NaN for those that are lost.
    fn read_with_holes(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        let width = self.width;
        let first = self.lost.partition_point(|&row| row < rows.start);
        let end = self.lost.partition_point(|&row| row < rows.end);
        let stored = rows.start - first..rows.end - end;
        if !stored.is_empty() {
            self.stored
                .read(stored.clone(), &mut block[..stored.len() * width])?;
        }
        let mut unmoved = stored.len();
        for (earlier, &row) in self.lost[first..end].iter().enumerate().rev() {
            let at = row - rows.start;
            block.copy_within((at - earlier) * width..unmoved * width, (at + 1) * width);
            block[at * width..][..width].fill(f32::NAN);
            unmoved = at - earlier;
        }
        Ok(())
    }

    /// Bridges one channel of a block whose first row is `first`.
    fn join(&self, block: &mut [f32], first: usize, channel: usize) {
        let at = |row: usize| row * self.width + channel;
        let mut last = None;
        for row in 0..block.len() / self.width {
            let right = block[at(row)];
            if !right.is_finite() {
                continue;
            }
            let Some(from) = last.replace(row) else { continue };
            let count = row - from - 1;
            if count == 0 || count > self.longest || !self.are_linked(first + from, first + row) {
                continue;
            }
            let left = block[at(from)];
            for step in 1..=count {
                block[at(from + step)] = left + (right - left) * step as f32 / (count + 1) as f32;
            }
            self.longest_bridged.fetch_max(count, Ordering::Relaxed);
        }
    }

    fn are_linked(&self, from: usize, to: usize) -> bool {
        let next = self.stretches.partition_point(|rows| rows.end <= to);
        self.stretches
            .get(next)
            .is_some_and(|rows| rows.start <= from)
    }
}

impl VoltageSource for Bridge {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        let block = &mut block[..rows.len() * self.width];
        self.read_with_holes(rows.clone(), block)?;
        if block
            .iter()
            .fold(true, |all, value| all & value.is_finite())
        {
            return Ok(());
        }
        let first = rows.start.saturating_sub(self.longest);
        let end = rows.end.saturating_add(self.longest).min(self.rows);
        let mut wider = vec![0.0; (end - first) * self.width];
        self.read_with_holes(first..end, &mut wider)?;
        for channel in 0..self.width {
            self.join(&mut wider, first, channel);
        }
        block.copy_from_slice(&wider[(rows.start - first) * self.width..][..block.len()]);
        Ok(())
    }
}
