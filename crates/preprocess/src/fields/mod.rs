//! From LFP to field features: a block of rows is read and referenced, and then the channels
//! advance side by side.

mod absence;
mod channel;
mod filter;
mod mains;
mod notch;
mod plan;
mod reference;
mod settings;
mod spectrum;
#[cfg(test)]
mod tests;

use std::ops::Range;

use ndarray::{Array2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;
use recording::{Channels, Clock, Feedback, MAX_VALUES, Result, Span, Stream, Voltage, fail};

use crate::mend::{Kind, Mended, masked};
use crate::settings::Cleaning;
use channel::{Block, Buffers, Channel};
use notch::Gaps;
use plan::Plan;
use reference::{BLOCK_VALUES, Montage};
pub use settings::{Band, Feature, FieldSettings, Rectify, Reference};

/// The most samples that zero-phase filters may need on each side of a block.
const MAX_MARGIN_VALUES: usize = 1 << 24;

const KIND: Kind = Kind { name: "lfp", gap_intervals: 1.5, still_rows: 10 };

/// `railed` lists channels that were found flat or saturated before they were low-passed.
pub(crate) fn extract(
    lfp: &Voltage,
    invalid: &[Span],
    railed: &[usize],
    settings: &FieldSettings,
    cleaning: &Cleaning,
    feedback: &Feedback,
) -> Result<Stream> {
    let length = (BLOCK_VALUES / lfp.scale.len().max(1)).max(256);
    extract_in_blocks(lfp, invalid, railed, settings, cleaning, length, feedback)
}

fn extract_in_blocks(
    lfp: &Voltage,
    invalid: &[Span],
    railed: &[usize],
    settings: &FieldSettings,
    cleaning: &Cleaning,
    length: usize,
    feedback: &Feedback,
) -> Result<Stream> {
    let interval = lfp.clock.interval().filter(|_| lfp.rows > 1);
    let Some(rate) = interval.map(f64::recip) else {
        fail!(
            Missing,
            "lfp has {} samples, which is shorter than one window", lfp.rows;
            "use a longer recording"
        );
    };
    let mended = Mended::new(lfp, rate, invalid, KIND);
    let notched = notch::frequencies(settings.notch, cleaning, rate);
    let plan = Plan::new(settings, &notched, rate, mended.voltage.rows, feedback)?;
    let calibration = mended
        .voltage
        .rows
        .min(((settings.calibration * rate).round() as usize).max(2));
    let mut montage = Montage::new(&mended.valid(), calibration, railed, settings, feedback)?;
    let missing = mended.missing(&mended.dropouts(feedback)?);
    let lfp = &masked(&mended.voltage, missing.clone());
    montage.allow_for(lfp, calibration, &missing, feedback)?;
    let anchors = plan.anchors(lfp.rows);
    let shape = (anchors.len(), montage.kept.len() * plan.names.len());
    if shape.0.saturating_mul(shape.1) > MAX_VALUES {
        fail!(
            TooLarge,
            "fields would have {} rows of {} features", shape.0, shape.1;
            "choose a longer --hop, or fewer bands"
        );
    }
    let mut channels = channels(lfp, &plan, &montage, settings)?;
    let margin = margin(lfp, &plan, rate)?;
    let length = length.max(2 * margin);
    note_gaps(&mended.runs, feedback);
    let mut samples = Vec::new();
    let width = lfp.scale.len();
    let searched = ((mains::SECONDS * rate) as usize).min(MAX_MARGIN_VALUES / width);
    read_referenced(lfp, &montage, 0..searched.min(lfp.rows), &mut samples)?;
    let beginning = mains::Beginning { values: &samples, width, rate, kept: &montage.kept };
    beginning.note(settings, &notched, feedback);

    feedback.begin("field features", lfp.rows);
    let mut values = Array2::from_elem(shape, f64::NAN);
    for run in &mended.runs {
        for first in run.clone().step_by(length) {
            let stop = run.end.min(first + length);
            let rows = first.saturating_sub(margin).max(run.start)..run.end.min(stop + margin);
            read_referenced(lfp, &montage, rows.clone(), &mut samples)?;
            let before = |row| anchors.partition_point(|&anchor| anchor < row);
            let done = before(first)..before(stop);
            let gaps = Gaps {
                before: rows.start == run.start && run.start > 0,
                after: rows.end == run.end && run.end < lfp.rows,
            };
            let block = Block {
                gaps,
                values: &samples,
                rows,
                fresh: plan.zero_phase || first == run.start,
                anchors: &anchors[done.clone()],
            };
            advance(&mut channels, &plan, &block, values.slice_mut(s![done, ..]));
            feedback.advance(stop - first);
        }
    }
    note_missing(&values, lfp.channels.names_of(&montage.kept), feedback);
    let times = anchors.iter().map(|&anchor| lfp.clock.time(anchor));
    let clock = Clock::Times(times.collect());
    Ok(Stream {
        values,
        clock,
        channels: columns(&lfp.channels.subset(&montage.kept), &plan.names),
    })
}

/// The rows that are read on each side of a block.
fn margin(lfp: &Voltage, plan: &Plan, rate: f64) -> Result<usize> {
    let margin = if plan.zero_phase { plan.margin().min(lfp.rows) } else { 0 };
    if margin.saturating_mul(lfp.scale.len()) > MAX_MARGIN_VALUES {
        fail!(
            TooLarge,
            "zero-phase filters would need {:.0} s of every channel on each side of a block",
            margin as f64 / rate;
            "raise the lowest band's edge, or filter causally"
        );
    }
    Ok(margin)
}

fn note_gaps(runs: &[Range<usize>], feedback: &Feedback) {
    if runs.len() > 1 {
        feedback.note(format!(
            "gaps in the clock of lfp, across which features are missing: {}",
            runs.len() - 1
        ));
    }
}

fn read_referenced(
    lfp: &Voltage,
    montage: &Montage,
    rows: Range<usize>,
    samples: &mut Vec<f32>,
) -> Result<()> {
    let width = lfp.scale.len();
    samples.resize(rows.len() * width, 0.0);
    lfp.source.read(rows.clone(), samples)?;
    let by_row = samples.par_chunks_mut(width).with_min_len(128);
    by_row.for_each_init(Vec::new, |present, row| montage.apply(row, present));
    for row in montage.jumps_in(&rows) {
        samples[(row - rows.start) * width..][..width].fill(f32::NAN);
    }
    Ok(())
}

/// Takes every channel through a block, each into its own columns of `out`.
fn advance(channels: &mut [Channel], plan: &Plan, block: &Block, mut out: ArrayViewMut2<f64>) {
    let columns = out.axis_chunks_iter_mut(Axis(1), plan.names.len());
    let parts: Vec<_> = channels.iter_mut().zip(columns).collect();
    parts
        .into_par_iter()
        .for_each_init(Buffers::default, |buffers, (channel, out)| {
            channel.advance(plan, block, buffers, out)
        });
}

fn channels(
    lfp: &Voltage,
    plan: &Plan,
    montage: &Montage,
    settings: &FieldSettings,
) -> Result<Vec<Channel>> {
    let opposite = settings
        .rectify_opposite
        .choose("--rectify-opposite", &lfp.channels)?;
    let rectify = |column| match (settings.rectify, opposite.contains(column)) {
        (Rectify::Negative, true) => Rectify::Positive,
        (Rectify::Positive, true) => Rectify::Negative,
        (usual, _) => usual,
    };
    Ok(montage
        .kept
        .iter()
        .map(|column| Channel::new(plan, *column, montage.flat[*column], rectify(column)))
        .collect())
}

/// Columns are named by electrode, unless two channels share one.
fn columns(channels: &Channels, features: &[String]) -> Channels {
    let electrodes: Vec<i64> = (0..channels.len())
        .map(|channel| channels.electrode(channel))
        .collect();
    let mut columns = Channels::of_bands(&electrodes, features);
    if channels.distinct_electrodes().len() < channels.len() {
        let names = channels.names.iter().flat_map(|name| {
            features
                .iter()
                .map(move |feature| format!("{name}.{feature}"))
        });
        columns.names = names.collect();
    }
    columns
}

fn note_missing(values: &Array2<f64>, names: Vec<String>, feedback: &Feedback) {
    let parts = values.axis_chunks_iter(Axis(1), values.ncols() / names.len());
    let affected = names
        .iter()
        .zip(parts)
        .filter(|(_, part)| part.fold(false, |any, x| any | x.is_nan()));
    let text = "features are missing where a window holds NaN or a gap, or the signal stands still";
    feedback.note_names(text, affected.map(|(name, _)| name));
}
