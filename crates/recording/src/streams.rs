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
    pub names: Vec<String>,
    pub electrodes: Option<Vec<i64>>,
    /// Only field features have bands.
    pub bands: Option<Vec<String>>,
}

impl Channels {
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

    pub fn len(&self) -> usize {
        self.names.len()
    }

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

    pub fn on_electrode(&self, electrode: i64) -> impl Iterator<Item = usize> {
        (0..self.len()).filter(move |&channel| self.electrode(channel) == electrode)
    }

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
    pub times: Vec<f64>,
    /// The unit of each spike, as an index into `channels`.
    pub units: Vec<u32>,
    pub channels: Channels,
}

/// Values, [time, column], with their clock.
#[derive(Clone, Debug, PartialEq)]
pub struct Stream {
    pub values: Array2<f64>,
    pub clock: Clock,
    pub channels: Channels,
}

impl Stream {
    pub fn rows(&self) -> usize {
        self.values.nrows()
    }

    pub fn span(&self) -> Option<Span> {
        self.clock.span(self.rows())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Column {
    Numbers(Vec<f64>),
    /// Several numbers a trial, such as a target's position.
    Vectors(Array2<f64>),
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

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trials {
    pub start: Vec<f64>,
    pub stop: Vec<f64>,
    pub columns: BTreeMap<String, Column>,
}

#[derive(Clone, Default)]
pub struct Recording {
    /// The span to analyse, where the file gives it.
    pub start: Option<f64>,
    pub stop: Option<f64>,
    pub spikes: Option<Spikes>,
    pub counts: Option<Stream>,
    pub wideband: Option<Voltage>,
    pub lfp: Option<Voltage>,
    pub fields: Option<Stream>,
    pub behavior: Option<Stream>,
    pub trials: Option<Trials>,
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
