//! What the intervals between rows say about a clock.

use numerics::stats;

/// A clock with fewer rows says too little about its own rate.
pub(super) const MIN_ROWS: usize = 20;

/// The most seconds from one burst to the next. Rows that pause for longer are trials.
const MAX_BURST: f64 = 1.0;

/// The intervals of a clock, or an even sample of them.
pub(super) struct Intervals {
    sorted: Vec<f64>,
    /// Seconds per row over many rows, which rounding and bursts hardly change.
    pub pace: f64,
    /// The median of the intervals that are longer than the pace: of bursts, their period.
    pub long: f64,
}

impl Intervals {
    /// `None` if the times are too few, or do not advance.
    pub fn of(times: &[f64]) -> Option<Self> {
        if times.len() < MIN_ROWS {
            return None;
        }
        let sorted = slopes(times, 1);
        let over = |rows: usize| stats::median(&mut slopes(times, rows.min(times.len() / 4)));
        let longer_than = |pace: f64| {
            let first = sorted.partition_point(|&interval| interval <= pace);
            sorted
                .get((first + sorted.len()) / 2)
                .copied()
                .unwrap_or(pace)
        };
        // A window must hold many bursts, yet seldom a gap.
        let rough = over(4096);
        let burst = (longer_than(rough) / rough).round().max(1.0) as usize;
        let is_bursty = *sorted.get(sorted.len() / 4)? < 0.25 * rough;
        let pace = over(if is_bursty { burst.saturating_mul(16).max(120) } else { 60 });
        let long = longer_than(pace);
        (pace > 0.0).then_some(Self { sorted, pace, long })
    }

    /// The interval that this share of them are shorter than.
    pub fn quantile(&self, share: f64) -> f64 {
        self.sorted[(share * (self.sorted.len() - 1) as f64).round() as usize]
    }

    /// By how much the shorter intervals fall short of the usual one.
    pub fn jitter(&self) -> f64 {
        self.quantile(0.5) - self.quantile(0.1)
    }

    /// Whether most rows follow each other at about one interval, or a whole number of them.
    pub fn is_steady(&self) -> bool {
        self.quantile(0.1) > 0.6 * self.quantile(0.5) && !self.is_bursty()
    }

    /// Whether rows arrive several at a time.
    pub fn is_bursty(&self) -> bool {
        let short = self.quantile(0.4);
        short < 0.2 * self.pace && (self.long <= MAX_BURST || short == 0.0)
    }
}

/// The seconds per row over stretches of `rows`, ascending.
fn slopes(times: &[f64], rows: usize) -> Vec<f64> {
    const SAMPLE: usize = 20_000;
    // An irrational stride keeps in step with no pattern.
    const STRIDE: f64 = 0.618_033_988_749_895;
    let count = times.len() - rows;
    let mut slopes = Vec::new();
    for draw in 0..count.min(SAMPLE) {
        let scattered = ((draw as f64 * STRIDE).fract() * count as f64) as usize;
        let first = if count <= SAMPLE { draw } else { scattered.min(count - 1) };
        slopes.push((times[first + rows] - times[first]) / rows as f64);
    }
    slopes.retain(|slope| slope.is_finite());
    slopes.sort_by(f64::total_cmp);
    slopes
}

/// Whether some rows recur as evenly as the beat between a rate and its rounding.
pub(super) fn is_beat(rows: &[usize]) -> bool {
    let mut distances: Vec<f64> = rows
        .windows(2)
        .map(|pair| (pair[1] - pair[0]) as f64)
        .collect();
    let usual = stats::median(&mut distances);
    let near = distances
        .iter()
        .filter(|distance| (**distance - usual).abs() <= 1.0);
    distances.len() >= 4 && near.count() * 20 >= distances.len() * 19
}

/// Whether times may have been rounded to this many seconds, in decimals or as floats.
pub(super) fn is_resolution(interval: f64) -> bool {
    let is_whole = |power: f64| (power - power.round()).abs() < 1e-3;
    is_whole(interval.log10()) || is_whole(interval.log2())
}

/// Spreads the rows of each burst over the time before its last, if there are bursts. The times
/// are ascending.
pub(super) fn spread_bursts(times: &mut [f64]) -> bool {
    let Some(Intervals { pace, .. }) = Intervals::of(times).filter(Intervals::is_bursty) else {
        return false;
    };
    // Events that are logged as they happen also crowd, but far less tightly.
    let crowded = times
        .windows(2)
        .filter(|pair| pair[1] - pair[0] < 0.02 * pace);
    if crowded.count() * 5 < times.len() * 2 {
        return false;
    }
    let mut before = f64::NEG_INFINITY;
    for burst in times.chunk_by_mut(|a, b| b - a < 0.2 * pace) {
        let last = burst[burst.len() - 1];
        let room = (last - before) / burst.len() as f64;
        let interval = if room < 1.5 * pace { room } else { pace };
        for (back, time) in burst.iter_mut().rev().enumerate() {
            *time = last - back as f64 * interval;
        }
        before = last;
    }
    true
}
