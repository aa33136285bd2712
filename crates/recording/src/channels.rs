//! The names, electrodes and bands of the channels of a stream.

use std::collections::BTreeSet;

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
