//! Mends untidy clocks, once for all streams and formats. What has one reading is repaired with a
//! note, and the rest is refused. Clean clocks, and truly irregular ones, stay as they are.

mod intervals;
mod lattice;
mod order;
mod spikes;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use ndarray::Axis;

use crate::{Clock, Feedback, Recording, Result, Stream, Voltage, VoltageSource, seconds};
use intervals::Intervals;

impl Recording {
    /// Mends the clock of every stream, and notes spike times that seem to start again.
    pub(crate) fn mend_clocks(&mut self, feedback: &Feedback) -> Result<()> {
        // Preprocessing stamps each row with the exact time of a sample.
        let are_fields_ours = self.origin.settings.is_some();
        for (name, stream) in [
            ("counts", &mut self.counts),
            ("fields", &mut self.fields),
            ("behavior", &mut self.behavior),
        ] {
            let Some(stream) = stream else { continue };
            if !(name == "fields" && are_fields_ours && is_in_order(&stream.clock)) {
                stream.mend_clock(name, feedback)?;
            }
        }
        for (name, voltage) in [("wideband", &mut self.wideband), ("lfp", &mut self.lfp)] {
            if let Some(voltage) = voltage {
                voltage.mend_clock(name, feedback)?;
            }
        }
        spikes::note_restarts(self, feedback);
        Ok(())
    }
}

impl Stream {
    /// Repairs times that are rounded, jittered, stamped in bursts or wrong in a few rows, with a
    /// note about the stream `name`. [`Recording::validated`] does this for every stream.
    pub fn mend_clock(&mut self, name: &str, feedback: &Feedback) -> Result<()> {
        let values = &self.values;
        let bits = |row: usize| values.row(row).into_iter().map(|value| value.to_bits());
        let same = |a, b| bits(a).eq(bits(b));
        if let Some(rows) = mend(name, &mut self.clock, values.nrows(), &same, feedback)? {
            self.values = self.values.select(Axis(0), &rows);
        }
        Ok(())
    }
}

impl Voltage {
    /// As [`Stream::mend_clock`]. Also notes times that stay too uneven for filters.
    pub fn mend_clock(&mut self, name: &str, feedback: &Feedback) -> Result<()> {
        let source = self.source.clone();
        let width = self.scale.len();
        let read = |row: usize| {
            let mut values = vec![0.0; width];
            source.read(row..row + 1, &mut values).ok().map(|()| values)
        };
        let same = |a, b| read(a).is_some_and(|values| Some(values) == read(b));
        if let Some(rows) = mend(name, &mut self.clock, self.rows, &same, feedback)? {
            self.rows = rows.len();
            self.source = Arc::new(SomeRows { all: source, width, rows });
        }
        if let Clock::Times(times) = &self.clock
            && Intervals::of(times).is_some_and(|intervals| !intervals.is_steady())
        {
            feedback.note(format!(
                "the times of {name} are uneven and fit no one rate, so its frequencies may be \
                 wrong; if no sample was lost, import it with --{name}-rate HZ"
            ));
        }
        Ok(())
    }
}

fn is_in_order(clock: &Clock) -> bool {
    match clock {
        Clock::Regular { .. } => true,
        Clock::Times(times) => times.iter().all(|time| time.is_finite()) && times.is_sorted(),
    }
}

/// Gives the rows to keep, in their new order, if that is not all of them as they were. `same`
/// tells whether two rows hold the same values.
fn mend(
    name: &str,
    clock: &mut Clock,
    rows: usize,
    same: &dyn Fn(usize, usize) -> bool,
    feedback: &Feedback,
) -> Result<Option<Vec<usize>>> {
    let times = match clock {
        Clock::Times(times) if times.len() == rows => times,
        _ => return Ok(None),
    };
    let mut kept = None;
    let fit = match order::restore(name, times, same, feedback) {
        Ok(None) => lattice::fit(times),
        Ok(Some(restored)) => {
            let order;
            (*times, order) = restored.into_iter().unzip::<_, _, Vec<f64>, Vec<usize>>();
            kept = (!order.iter().copied().eq(0..rows)).then_some(order);
            lattice::fit(times)
        }
        // Jitter of more than an interval puts times out of order, but not the rows.
        Err(error) => Some(lattice::fit(times).ok_or(error)?),
    };
    if let Some(fit) = fit {
        feedback.note(format!(
            "the times of {name} are rounded, jittered or stamped in bursts; its rows are taken \
             to be evenly spaced at {} Hz{}, which moves none by more than {} s",
            seconds(fit.rate),
            if matches!(fit.clock, Clock::Times(_)) {
                " between gaps"
            } else {
                ""
            },
            seconds(fit.moved)
        ));
        *clock = fit.clock;
    } else if intervals::spread_bursts(times) {
        feedback.note(format!(
            "the times of {name} are stamped in bursts; the rows of each are spread over the time \
             since the one before; --{name}-rate HZ gives them one rate instead"
        ));
    }
    Ok(kept)
}

/// Some rows of a voltage, in any order.
struct SomeRows {
    all: Arc<dyn VoltageSource>,
    width: usize,
    rows: Vec<usize>,
}

impl VoltageSource for SomeRows {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        let mut done = 0;
        for run in self.rows[rows].chunk_by(|a, b| a + 1 == *b) {
            let end = done + run.len() * self.width;
            self.all
                .read(run[0]..run[0] + run.len(), &mut block[done..end])?;
            done = end;
        }
        Ok(())
    }
}
