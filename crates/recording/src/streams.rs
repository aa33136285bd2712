//! A recording as it is stored: each stream on its own clock.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::Array2;

use crate::{Clock, Origin, Span, Voltage};

/// The most values of one dataset that are held in memory. Voltage is streamed, and has no such
/// limit.
pub const MAX_VALUES: usize = 2_000_000_000;

/// What the columns of a stream, or the units of a spike train, are called and where they were
/// recorded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Channels {
    /// One distinct name per channel.
    pub names: Vec<String>,
    /// The electrode of each, if known.
    pub electrodes: Option<Vec<i64>>,
    /// Only field features have bands.
    pub bands: Option<Vec<String>>,
}

impl Channels {
    /// Channels of unknown electrodes.
    pub fn named<S: Into<String>>(names: impl IntoIterator<Item = S>) -> Self {
        Self {
            names: names.into_iter().map(Into::into).collect(),
            ..Self::default()
        }
    }

    /// One channel an electrode, named `e<electrode>`.
    pub fn of_electrodes(electrodes: Vec<i64>) -> Self {
        Self {
            names: electrodes.iter().map(|e| format!("e{e}")).collect(),
            electrodes: Some(electrodes),
            bands: None,
        }
    }

    /// Each band of each electrode, named `e<electrode>.<band>`.
    pub fn of_bands<S: AsRef<str>>(electrodes: &[i64], bands: &[S]) -> Self {
        let pairs = || {
            electrodes
                .iter()
                .flat_map(|&electrode| bands.iter().map(move |band| (electrode, band.as_ref())))
        };
        Self {
            names: pairs()
                .map(|(electrode, band)| format!("e{electrode}.{band}"))
                .collect(),
            electrodes: Some(pairs().map(|(electrode, _)| electrode).collect()),
            bands: Some(pairs().map(|(_, band)| band.to_owned()).collect()),
        }
    }

    /// The number of channels.
    pub fn len(&self) -> usize {
        self.names.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// The number that selects a channel: its electrode, or else its position.
    pub fn electrode(&self, channel: usize) -> i64 {
        self.electrodes
            .as_ref()
            .map_or(channel as i64, |electrodes| electrodes[channel])
    }

    /// Those numbers in ascending order, each once.
    pub fn distinct_electrodes(&self) -> Vec<i64> {
        (0..self.len())
            .map(|channel| self.electrode(channel))
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    /// The bands in order of first appearance.
    pub fn distinct_bands(&self) -> Vec<&str> {
        let mut seen = BTreeSet::new();
        self.bands
            .iter()
            .flatten()
            .map(String::as_str)
            .filter(|band| seen.insert(*band))
            .collect()
    }

    /// The channels that an electrode number selects.
    pub fn on_electrode(&self, electrode: i64) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(move |&channel| self.electrode(channel) == electrode)
    }

    /// The names of some channels.
    pub fn names_of(&self, channels: &[usize]) -> Vec<String> {
        channels
            .iter()
            .map(|&channel| self.names[channel].clone())
            .collect()
    }

    /// Some of the channels, which keep the numbers that select them.
    pub fn subset(&self, channels: &[usize]) -> Self {
        Self {
            names: self.names_of(channels),
            electrodes: Some(
                channels
                    .iter()
                    .map(|&channel| self.electrode(channel))
                    .collect(),
            ),
            bands: self.bands.as_ref().map(|bands| {
                channels
                    .iter()
                    .map(|&channel| bands[channel].clone())
                    .collect()
            }),
        }
    }
}

/// Spike times, in any order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spikes {
    /// Seconds.
    pub times: Vec<f64>,
    /// The unit of each spike, as an index into `channels`.
    pub units: Vec<u32>,
    /// The units.
    pub channels: Channels,
}

/// Values, [time, column], with their clock.
#[derive(Clone, Debug, PartialEq)]
pub struct Stream {
    /// NaN is missing.
    pub values: Array2<f64>,
    /// The time of each row.
    pub clock: Clock,
    /// The columns.
    pub channels: Channels,
}

impl Stream {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.values.nrows()
    }

    /// From the first row to the last.
    pub fn span(&self) -> Option<Span> {
        self.clock.span(self.rows())
    }
}

/// A column of the trials.
#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    /// One number per trial.
    Numbers(Vec<f64>),
    /// Several numbers a trial, such as a target's position.
    Vectors(Array2<f64>),
    /// One label per trial.
    Text(Vec<String>),
}

impl Column {
    pub(crate) fn rows(&self) -> usize {
        match self {
            Column::Numbers(values) => values.len(),
            Column::Vectors(values) => values.nrows(),
            Column::Text(values) => values.len(),
        }
    }
}

/// Stretches of the session, and what is known of each.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trials {
    /// When each begins, in seconds.
    pub start: Vec<f64>,
    /// When each ends.
    pub stop: Vec<f64>,
    /// Further columns, by name.
    pub columns: BTreeMap<String, Column>,
}

/// One session. Every stream is optional.
#[derive(Clone, Default)]
pub struct Recording {
    /// The span to analyse, where the file gives it.
    pub start: Option<f64>,
    /// The end of that span.
    pub stop: Option<f64>,
    /// Spike times.
    pub spikes: Option<Spikes>,
    /// Spikes that are already binned. A row's time is the end of its bin.
    pub counts: Option<Stream>,
    /// Voltage that still holds the spikes.
    pub wideband: Option<Voltage>,
    /// Low-passed voltage.
    pub lfp: Option<Voltage>,
    /// Field features. A row's time is when it became known.
    pub fields: Option<Stream>,
    /// What is to be decoded.
    pub behavior: Option<Stream>,
    /// The trials, or the stimuli.
    pub trials: Option<Trials>,
    /// How the streams were made from voltage.
    pub origin: Origin,
}

impl Recording {
    /// The units that are decoded from: those of `spikes`, or else those of `counts`.
    pub fn units(&self) -> Option<&Channels> {
        self.spikes
            .as_ref()
            .map(|spikes| &spikes.channels)
            .or(self.counts.as_ref().map(|counts| &counts.channels))
    }

    /// The streams that are held in memory, with their names.
    pub fn streams(&self) -> impl Iterator<Item = (&'static str, &Stream)> {
        let all =
            [("counts", &self.counts), ("fields", &self.fields), ("behavior", &self.behavior)];
        all.into_iter()
            .filter_map(|(name, stream)| Some((name, stream.as_ref()?)))
    }

    /// The streams that are read a block at a time, with their names.
    pub fn voltages(&self) -> impl Iterator<Item = (&'static str, &Voltage)> {
        let both = [("wideband", &self.wideband), ("lfp", &self.lfp)];
        both.into_iter()
            .filter_map(|(name, voltage)| Some((name, voltage.as_ref()?)))
    }

    /// What each stream covers. Counts begin one bin before their first row.
    pub fn spans(&self) -> Vec<(&'static str, Span)> {
        let times = self
            .spikes
            .iter()
            .flat_map(|spikes| spikes.times.iter().copied());
        let spikes =
            numerics::stats::range(times).map(|(start, stop)| ("spikes", Span { start, stop }));
        let streams = self.streams().filter_map(|(name, stream)| {
            let bin = if name == "counts" {
                stream.clock.interval().unwrap_or(0.0)
            } else {
                0.0
            };
            stream
                .span()
                .map(|span| (name, Span { start: span.start - bin, ..span }))
        });
        let voltages = self
            .voltages()
            .filter_map(|(name, voltage)| Some((name, voltage.span()?)));
        spikes.into_iter().chain(voltages).chain(streams).collect()
    }
}
