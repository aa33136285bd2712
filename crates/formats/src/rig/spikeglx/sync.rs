//! Puts a stream on the clock of its run's first probe, by the square wave that both recorded.

use recording::{Clock, Feedback, Result, VoltageSource, seconds};

use crate::rig::interleaved::{INT16, Interleaved};
use crate::rig::{file_name, signals::Signals};

/// The most pulses that are compared. They are spread over the file, of which little is read.
const PULSES: usize = 32;

/// Seconds by which a pulse may miss the fitted line, besides the width of a sample.
const WANDER: f64 = 0.005;

const BLOCK_ROWS: usize = 1024;

/// How a stored value shows that the wave is high.
#[derive(Clone, Copy)]
pub(super) enum High {
    Bit(usize),
    Above(f64),
}

/// Where a file has the square wave.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub column: usize,
    pub high: High,
    /// In seconds.
    pub period: f64,
}

/// The square wave of one file, on that file's own clock.
pub(super) struct Wave {
    name: String,
    file: Interleaved,
    line: Line,
    rate: f64,
    start: f64,
}

impl Wave {
    pub fn open(signals: &Signals, line: Line) -> Option<Self> {
        let file = Interleaved::open(&signals.path, INT16, signals.channels.len(), 0).ok()?;
        Some(Self {
            name: file_name(&signals.path),
            file: file.select([line.column]),
            line,
            rate: signals.rate,
            start: signals.start,
        })
    }

    fn stop(&self) -> f64 {
        self.start + self.file.rows as f64 / self.rate
    }

    /// The first rise within `length` seconds of `from`, midway between its two samples.
    fn rise(&self, from: f64, length: f64) -> Result<Option<f64>> {
        let row = |time: f64| (((time - self.start) * self.rate) as usize).min(self.file.rows);
        let end = row(from + length);
        let mut was_high = true;
        for first in (row(from)..end).step_by(BLOCK_ROWS) {
            let mut block = vec![0.0; BLOCK_ROWS.min(end - first)];
            self.file.read(first..first + block.len(), &mut block)?;
            for (row, value) in (first..).zip(block) {
                let is_high = match self.line.high {
                    High::Bit(bit) => (value as i32 >> bit) & 1 == 1,
                    High::Above(level) => f64::from(value) > level,
                };
                if is_high && !was_high {
                    return Ok(Some(self.start + (row as f64 - 0.5) / self.rate));
                }
                was_high = is_high;
            }
        }
        Ok(None)
    }

    /// For some pulses, the seconds into this file, and how much later `reference` has them. Each
    /// is sought where the last one's lag puts it, so drift may add up to more than a period.
    fn lags(&self, reference: &Wave) -> Result<Vec<(f64, f64)>> {
        let period = self.line.period;
        let start = self.start.max(reference.start);
        let length = self.stop().min(reference.stop()) - start;
        let step = period.max((length - 2.0 * period) / (PULSES - 1) as f64);
        let mut lags = Vec::new();
        let mut last = f64::NEG_INFINITY;
        let mut lag = 0.0;
        for pulse in 0..PULSES {
            let from = last.max(start + pulse as f64 * step);
            let Some(own) = self.rise(from + 1.0 / self.rate, 1.5 * period)? else {
                continue;
            };
            last = own;
            if let Some(other) = reference.rise(own + lag - period / 2.0, period)? {
                lag = other - own;
                lags.push((own - self.start, lag));
            }
        }
        Ok(lags)
    }

    /// This file's clock on that of `reference`, unless their pulses give none or change nothing.
    pub fn aligned(&self, reference: &Wave, feedback: &Feedback) -> Result<Option<Clock>> {
        let lags = self.lags(reference)?;
        let sample = 1.0 / self.rate.min(reference.rate);
        let fits = |&(offset, drift): &(f64, f64)| {
            let is_near =
                |&(time, lag): &(f64, f64)| (lag - offset - drift * time).abs() <= sample + WANDER;
            drift.abs() < 0.01 && lags.iter().all(is_near)
        };
        let Some((offset, drift)) = fitted_line(&lags).filter(fits) else {
            feedback.note(format!(
                "{} is not aligned with {}: their sync pulses are too few or do not match, so each \
                 keeps its own clock",
                self.name, reference.name
            ));
            return Ok(None);
        };
        if lags.iter().all(|(_, lag)| lag.abs() <= sample / 2.0) {
            return Ok(None);
        }
        let rate = self.rate / (1.0 + drift);
        let start = self.start + offset;
        feedback.note(format!(
            "{} is aligned with {} by {} sync pulses: it begins at {} s, and runs at {rate:.4} Hz",
            self.name,
            reference.name,
            lags.len(),
            seconds(start)
        ));
        Ok(Some(Clock::Regular { rate, start }))
    }
}

/// The intercept and the slope of least squares.
fn fitted_line(points: &[(f64, f64)]) -> Option<(f64, f64)> {
    let count = points.len() as f64;
    let mean_x = points.iter().map(|point| point.0).sum::<f64>() / count;
    let mean_y = points.iter().map(|point| point.1).sum::<f64>() / count;
    let mut variance = 0.0;
    let mut covariance = 0.0;
    for (x, y) in points {
        variance += (x - mean_x).powi(2);
        covariance += (x - mean_x) * (y - mean_y);
    }
    let slope = covariance / variance;
    slope
        .is_finite()
        .then_some((mean_y - slope * mean_x, slope))
}
