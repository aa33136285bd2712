//! Measures the noise of untidy voltage on the samples that are fit for it.

use recording::{Feedback, Result, Voltage, seconds};

use super::noise::Level;
use super::stage::Stage;
use crate::mend::{Rows, joined, masked, outside};

/// Leaving artifacts out can lengthen the span, which can bring in more of them.
const MOST_ROUNDS: usize = 4;

/// Each channel's level without its `unfit` rows and its artifacts, and the rows that this took.
pub fn measure(
    stage: &Stage,
    mut unfit: Vec<Rows>,
    feedback: &Feedback,
) -> Result<(Vec<Level>, usize)> {
    let voltage = stage.scanner.voltage;
    let mut round = 1;
    loop {
        let ends: Vec<usize> = unfit
            .iter()
            .map(|unfit| end(unfit, stage.calibration, voltage.rows))
            .collect();
        let calibration = ends.iter().copied().max().unwrap_or(stage.calibration);
        let hidden = unfit.iter().zip(&ends).map(|(unfit, &end)| {
            let later = if end < calibration { end..voltage.rows } else { 0..0 };
            joined(unfit.iter().cloned().chain([later]))
        });
        let fit = masked(voltage, hidden.collect());
        let scanner = stage.scanner.of(&fit);
        let (levels, artifacts) = Stage { scanner: &scanner, calibration, ..*stage }.measure()?;
        if round == MOST_ROUNDS || artifacts.iter().all(Vec::is_empty) {
            note(voltage, &unfit, &ends, stage.calibration, feedback);
            return Ok((levels, calibration));
        }
        for (unfit, artifacts) in unfit.iter_mut().zip(artifacts) {
            *unfit = joined(unfit.drain(..).chain(artifacts));
        }
        round += 1;
    }
}

/// Where a channel's span ends: after the rows `wanted`, or later if under half of them are fit.
fn end(unfit: &Rows, wanted: usize, rows: usize) -> usize {
    let mut needed = wanted.div_ceil(2);
    let mut end = wanted;
    for fit in outside(unfit, 0..rows) {
        let taken = needed.min(fit.len());
        end = end.max(fit.start + taken);
        needed -= taken;
        if needed == 0 {
            break;
        }
    }
    end
}

fn note(voltage: &Voltage, unfit: &[Rows], ends: &[usize], wanted: usize, feedback: &Feedback) {
    let mut text = "thresholds ignore the blank, saturated, invalid or artifact stretches of the \
                    calibration span"
        .to_owned();
    if let Some(&end) = ends.iter().max().filter(|&&end| end > wanted) {
        text += &format!(", which therefore goes on to {} s", seconds(voltage.clock.time(end - 1)));
    }
    let affected: Vec<usize> = (0..unfit.len())
        .filter(|&channel| {
            unfit[channel]
                .first()
                .is_some_and(|rows| rows.start < wanted)
        })
        .collect();
    feedback.note_names(&text, voltage.channels.names_of(&affected));
}
