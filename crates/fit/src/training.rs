//! The interface that all decoders are fitted through, and the steps that they are trained on.

use std::ops::Range;

use decode::{Binned, Body, Decoder, Model};
use recording::{ChannelSet, Feedback, Grid, Result, fail};

use crate::linear::LinearFitter;
use crate::moments::MomentCache;
use crate::{Settings, SharedFit};

/// A set of steps, as ascending ranges that do not touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Steps(Vec<Range<usize>>);

impl From<Range<usize>> for Steps {
    fn from(range: Range<usize>) -> Self {
        Steps(vec![range])
    }
}

impl Steps {
    pub fn ranges(&self) -> &[Range<usize>] {
        &self.0
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().cloned().flatten()
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(Range::len).sum()
    }

    /// The steps whose previous step is in the set too.
    pub(crate) fn with_previous(&self) -> impl Iterator<Item = usize> {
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
    pub(crate) fn with_history(&self, binned: &Binned, earlier: usize) -> Self {
        let inner = self.0.iter().filter_map(|range| {
            let first = range
                .clone()
                .find(|&step| binned.sources[step] >= range.start)?;
            Some(first.saturating_add(earlier)..range.end)
        });
        Steps(inner.filter(|range| !range.is_empty()).collect())
    }

    /// Consecutive parts of nearly equal size.
    pub(crate) fn split(&self, parts: usize) -> Vec<Self> {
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

/// Fits one decoder to any training steps of one grid, and keeps what such fits have in common.
pub struct Fitter<'a> {
    pub(crate) grid: &'a Grid,
    pub(crate) settings: &'a Settings,
    /// The grid's channels of the scales that the decoder uses.
    pub(crate) channels: ChannelSet,
    pub(crate) moments: MomentCache<'a>,
    linear: Option<LinearFitter<'a>>,
}

/// The most field features of one filter. Z has the square of this many values.
const MAX_FEATURES: usize = 10_000;

impl<'a> Fitter<'a> {
    pub fn new(grid: &'a Grid, settings: &'a Settings) -> Result<Self> {
        let decoder = settings.decoder;
        let mut channels = grid.all_channels();
        channels.units.retain(|_| decoder.uses_spikes());
        channels.features.retain(|_| decoder.uses_fields());
        if grid.targets.is_empty() && decoder != Decoder::Em {
            fail!(
                Missing,
                "the recording has no behavior to fit to";
                "add a behavior stream; only `decode` and `--decoder em` work without one"
            );
        }
        if channels.units.is_empty() && channels.features.is_empty() {
            let needed = match decoder {
                Decoder::Ppf => "spikes",
                Decoder::Kf => "field features",
                _ => "spikes or field features",
            };
            fail!(
                Missing,
                "{} needs {needed}, and there are none, or none are selected", decoder.name();
                "`msdecode inspect` shows what the recording holds; choose another --decoder or \
                 other channels"
            );
        }
        if channels.features.len() > MAX_FEATURES {
            fail!(
                TooLarge,
                "{} field features are more than the limit of {MAX_FEATURES}",
                channels.features.len();
                "choose fewer with --field-channels or --bands; fields/values must be [time, \
                 column]"
            );
        }
        let linear = decoder
            .is_linear()
            .then(|| LinearFitter::new(grid, settings, &channels))
            .transpose()?;
        Ok(Self {
            grid,
            settings,
            channels,
            linear,
            moments: MomentCache::new(&grid.fields),
        })
    }

    /// One model, from the training steps alone.
    pub fn fit(&self, training: &Steps, feedback: &Feedback) -> Result<Model> {
        if self.settings.decoder == Decoder::Em {
            return self.fit_em(training, None, &mut |_| Ok(()), &feedback.without_progress());
        }
        let body = match &self.linear {
            Some(linear) => linear.fit(training, feedback)?,
            None if self.settings.decoder == Decoder::Kernel => {
                Body::Kernel(self.fit_kernel(training, feedback)?)
            }
            None if self.settings.decoder == Decoder::Auto => {
                Body::Auto(self.fit_auto(training, feedback)?)
            }
            None if self.settings.decoder == Decoder::AdaptiveMsf => {
                Body::Adaptive(self.fit_adaptive(training, feedback)?)
            }
            None => Body::Multiscale(
                self.shared(training, feedback)?
                    .model(&self.channels, feedback)?,
            ),
        };
        Ok(Model {
            decoder: self.settings.decoder,
            step: self.grid.timeline.step,
            body,
        })
    }

    /// The multiscale filter's fit to all channels, from which the model of any subset of them
    /// follows.
    pub fn shared(&self, training: &Steps, feedback: &Feedback) -> Result<SharedFit<'a>> {
        SharedFit::new(self, training, feedback)
    }
}
