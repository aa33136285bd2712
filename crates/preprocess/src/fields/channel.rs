//! One channel's features, with the filter states and the recent samples that carry over between
//! blocks.

use std::ops::Range;

use ndarray::ArrayViewMut2;

use super::filter::Filter;
use super::notch::{Gaps, Notch};
use super::plan::{Measure, Plan};
use super::settings::Rectify;
use super::spectrum::{Scratch, sum};

/// The density, in µV²/Hz, that stands for a flat channel's 0, whose log is −∞.
const FLAT_DENSITY: f64 = 1e-30;

/// Referenced samples, and the rows of features that they complete.
pub(super) struct Block<'a> {
    /// [row][channel]
    pub values: &'a [f32],
    pub rows: Range<usize>,
    /// It does not continue the last block.
    pub fresh: bool,
    pub gaps: Gaps,
    pub anchors: &'a [usize],
}

pub(super) struct Channel {
    column: usize,
    flat: bool,
    rectify: Rectify,
    notch: Notch,
    /// For each tap, its filter and the last window of its output.
    taps: Vec<(Filter, Vec<f32>)>,
}

#[derive(Default)]
pub(super) struct Buffers {
    input: Vec<f32>,
    trace: Vec<f32>,
    spectrum: Scratch,
}

impl Channel {
    pub fn new(plan: &Plan, column: usize, flat: bool, rectify: Rectify) -> Self {
        let taps = plan
            .taps
            .iter()
            .map(|tap| (Filter::new(&tap.sections), Vec::new()))
            .collect();
        Self { column, flat, rectify, notch: Notch::new(&plan.notch), taps }
    }

    /// Fills `out`, [anchor, feature], which comes as NaN and stays so where a window is not whole.
    pub fn advance(
        &mut self,
        plan: &Plan,
        block: &Block,
        buffers: &mut Buffers,
        mut out: ArrayViewMut2<f64>,
    ) {
        let Buffers { input, trace, spectrum } = buffers;
        input.clear();
        let rows = block
            .values
            .chunks_exact(block.values.len() / block.rows.len());
        input.extend(
            rows.map(|row| row[self.column])
                .map(|x| if x.is_finite() { x } else { f32::NAN }),
        );
        self.notch
            .apply(input, block.fresh, block.gaps, plan.zero_phase);
        let mut feature = 0;
        for (tap, (filter, recent)) in plan.taps.iter().zip(&mut self.taps) {
            if block.fresh {
                recent.clear();
            }
            trace.clone_from(recent);
            trace.extend_from_slice(input);
            filter.apply(&mut trace[recent.len()..], block.fresh, plan.zero_phase);
            let first = block.rows.end - trace.len();
            let mut values = vec![0.0; tap.names.len()];
            for (row, anchor) in block.anchors.iter().enumerate() {
                let start = (anchor + plan.lead(tap.window) + 1).checked_sub(first + tap.window);
                let Some(window) = start.and_then(|start| trace.get(start..start + tap.window))
                else {
                    continue;
                };
                measure(&tap.measure, window, self.flat, self.rectify, spectrum, &mut values);
                for (offset, &value) in values
                    .iter()
                    .enumerate()
                    .filter(|(_, value)| (**value as f32).is_finite())
                {
                    // The samples have single precision, and so the file can be half the size.
                    out[[row, feature + offset]] = f64::from(value as f32);
                }
            }
            recent.clear();
            recent.extend_from_slice(&trace[trace.len().saturating_sub(tap.window)..]);
            feature += tap.names.len();
        }
    }
}

/// A NaN anywhere in the window gives NaN.
fn measure(
    measure: &Measure,
    window: &[f32],
    flat: bool,
    rectify: Rectify,
    scratch: &mut Scratch,
    out: &mut [f64],
) {
    let mean = |total: f32| f64::from(total) / window.len() as f64;
    match measure {
        Measure::LogPower(spectrum) => {
            spectrum.densities(window, scratch, out);
            // A live channel that stands still has dropped out: that is missing, not an enormous
            // outlier.
            out.iter_mut()
                .for_each(|x| *x = if flat && *x < FLAT_DENSITY { FLAT_DENSITY } else { *x }.ln());
        }
        Measure::MeanSquare => out[0] = mean(sum(window, |x| x * x)),
        Measure::Lmp { clip } => {
            let level = mean(sum(window, |x| x.clamp(-clip, *clip)));
            out[0] = match rectify {
                Rectify::Negative if level > 0.0 => 0.0,
                Rectify::Positive if level < 0.0 => 0.0,
                Rectify::Negative | Rectify::Positive => level.abs(),
                Rectify::None => level,
            };
        }
        Measure::Sample => out[0] = f64::from(window[0]),
    }
}
