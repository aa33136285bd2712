//! The training data of EM: segments of consecutive steps, laid end to end as rows.

use std::ops::Range;

use decode::MISSING_FEATURES;
use ndarray::Array2;
use recording::{ChannelSet, Feedback, Grid, MAX_VALUES, Result, Span, fail};

use crate::Steps;
use crate::dead_channels::{
    CONSTANT_FEATURES, SILENT_UNITS, features_that_vary, leave_out, units_that_fire,
};

/// Observing nothing for more than this many field intervals (or steps, without fields) is a gap.
const GAP: usize = 5;

/// Every unit has a spike and every feature varies. One of the scales may have no channels.
pub(crate) struct Data {
    /// Seconds.
    pub step: f64,
    /// Ranges of rows, none empty, that tile all rows. The states of different segments are
    /// independent.
    pub segments: Vec<Range<usize>>,
    /// The grid's step of each row.
    pub steps: Vec<usize>,
    pub units: Vec<String>,
    /// [row, unit]. NaN where a unit was not recorded.
    pub counts: Array2<f64>,
    /// Whether a row may have some units and lack others.
    pub has_gaps: bool,
    pub features: Vec<String>,
    /// [sample, feature], with NaN where missing. Every sample has some value.
    pub fields: Array2<f64>,
    /// The row of each sample, ascending. A row may have none, or several.
    pub sample_rows: Vec<usize>,
}

impl Data {
    pub fn new(
        grid: &Grid,
        channels: &ChannelSet,
        training: &Steps,
        feedback: &Feedback,
    ) -> Result<Self> {
        let ChannelSet { units, features } = usable(grid, channels, training, feedback);
        if units.is_empty() && features.is_empty() {
            fail!(
                Missing,
                "no unit fires and no field feature varies in the training steps";
                "choose other channels or a longer span; `msdecode inspect` shows what the \
                 recording holds"
            );
        }
        if training.count().saturating_mul(units.len()) > MAX_VALUES {
            fail!(
                TooLarge,
                "{} steps of {} units are more than the limit of {MAX_VALUES} values",
                training.count(),
                units.len();
                "use a longer --step or fewer channels, or narrow the span with --from and --to"
            );
        }
        let has_values = |sample: &usize| {
            features
                .iter()
                .any(|&f| !grid.fields.values[[*sample, f]].is_nan())
        };
        let samples_in = |step: usize| grid.fields.samples_in(&(step..step + 1)).filter(has_values);
        let has_counts = |step: usize| units.iter().any(|&unit| grid.spikes.has(unit, step));
        let has_gaps = units.iter().any(|&unit| !grid.spikes.gaps(unit).is_empty());
        let interval = grid.fields.interval.filter(|_| !features.is_empty());
        let gap = interval
            .map_or(1, |interval| grid.timeline.steps_for(interval).max(1))
            .saturating_mul(GAP);
        let spans = segments(grid, training, gap, |step| {
            has_counts(step) || samples_in(step).next().is_some()
        });

        let steps: Vec<usize> = spans.iter().cloned().flatten().collect();
        let counts = grid.spikes.dense_of(&units, steps.iter().copied());
        let mut samples = Vec::new();
        let mut sample_rows = Vec::new();
        for (row, &step) in steps.iter().enumerate() {
            samples.extend(samples_in(step));
            sample_rows.resize(samples.len(), row);
        }
        let fields = Array2::from_shape_fn((samples.len(), features.len()), |(sample, feature)| {
            grid.fields.values[[samples[sample], features[feature]]]
        });
        let mut end = 0;
        let features = grid.fields.channels.names_of(&features);
        let incomplete = features
            .iter()
            .zip(fields.columns())
            .filter(|(_, column)| column.iter().any(|y| y.is_nan()));
        feedback.note_names(MISSING_FEATURES, incomplete.map(|(name, _)| name));
        let rows = spans.iter().map(|span| {
            end += span.len();
            end - span.len()..end
        });
        let units = grid.spikes.channels.names_of(&units);
        Ok(Self {
            step: grid.timeline.step,
            segments: rows.collect(),
            steps,
            units,
            counts,
            has_gaps,
            features,
            fields,
            sample_rows,
        })
    }

    pub fn rows(&self) -> usize {
        self.counts.nrows()
    }

    /// The counts of a row, if any unit was recorded then. The others have NaN.
    #[inline(always)]
    pub fn counts_at(&self, row: usize) -> Option<&[f64]> {
        self.counts
            .row(row)
            .to_slice()
            .filter(|counts| counts.iter().any(|count| !count.is_nan()))
    }

    pub fn samples_in(&self, rows: &Range<usize>) -> Range<usize> {
        let before = |end: usize| self.sample_rows.partition_point(|&row| row < end);
        before(rows.start)..before(rows.end)
    }
}

/// The units that fire and the features that vary in the training steps.
fn usable(grid: &Grid, channels: &ChannelSet, training: &Steps, feedback: &Feedback) -> ChannelSet {
    let fires = units_that_fire(grid, training);
    let varies = features_that_vary(grid, training);
    let units = channels.units.iter().copied();
    let features = channels.features.iter().copied();
    ChannelSet {
        units: leave_out(units, &fires, &grid.spikes.channels.names, SILENT_UNITS, feedback),
        features: leave_out(
            features,
            &varies,
            &grid.fields.channels.names,
            CONSTANT_FEATURES,
            feedback,
        ),
    }
}

/// The training steps, cut where a trial starts, and without the gaps of more than `gap` unobserved
/// steps.
fn segments(
    grid: &Grid,
    training: &Steps,
    gap: usize,
    observed: impl Fn(usize) -> bool,
) -> Vec<Range<usize>> {
    let starts = grid
        .trials
        .iter()
        .flat_map(|trials| &trials.start)
        .filter(|start| start.is_finite());
    let mut cuts: Vec<usize> = starts
        .map(|&start| grid.timeline.steps_in(Span { start, stop: start }).start)
        .collect();
    cuts.sort_unstable();
    let mut segments: Vec<Range<usize>> = Vec::new();
    for range in training.ranges() {
        let inner = cuts.iter().copied().filter(|cut| range.contains(cut));
        let edges: Vec<usize> = [range.start]
            .into_iter()
            .chain(inner)
            .chain([range.end])
            .collect();
        for piece in edges.windows(2) {
            let mut open = piece[0]..piece[0];
            for step in (piece[0]..piece[1]).filter(|&step| observed(step)) {
                if step - open.end > gap {
                    segments.push(std::mem::replace(&mut open, step..step));
                }
                open.end = step + 1;
            }
            segments.push(open);
        }
    }
    segments.retain(|segment| !segment.is_empty());
    segments
}
