//! Where a model's channels lay when it was fitted. A model finds channels by name, and a sorter
//! may give the same name to another unit on another day.

use std::collections::BTreeMap;

use recording::{Channels, Feedback, Grid, Recording};
use serde::{Deserialize, Serialize};

/// The electrode of each channel by its name, as far as the training recording knew them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChannelElectrodes {
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    units: BTreeMap<String, i64>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    features: BTreeMap<String, i64>,
}

impl ChannelElectrodes {
    /// Those of the grid's units if `spikes`, and of its features if `fields`. They are taken from
    /// the grid's recording, since a grid numbers channels of unknown electrodes by position.
    pub fn new(recording: &Recording, grid: &Grid, spikes: bool, fields: bool) -> Self {
        let mut all = Self::of(recording);
        all.units
            .retain(|name, _| spikes && grid.spikes.channels.names.contains(name));
        all.features
            .retain(|name, _| fields && grid.fields.channels.names.contains(name));
        all
    }

    fn of(recording: &Recording) -> Self {
        let lfp = recording.lfp.iter().map(|lfp| &lfp.channels);
        let fields = recording.fields.iter().map(|fields| &fields.channels);
        Self {
            units: recording.units().into_iter().flat_map(known).collect(),
            features: lfp.chain(fields).flat_map(known).collect(),
        }
    }

    /// Whether no electrode is known.
    pub fn is_empty(&self) -> bool {
        self.units.is_empty() && self.features.is_empty()
    }

    /// Names the channels that lie on other electrodes in a recording.
    pub fn note_moved(&self, recording: &Recording, feedback: &Feedback) {
        let now = Self::of(recording);
        let scales =
            [("units", &self.units, &now.units), ("features", &self.features, &now.features)];
        for (kind, then, now) in scales {
            let moved = then.iter().filter_map(|(name, then)| {
                let now = now.get(name).filter(|now| *now != then)?;
                Some(format!("{name} (electrode {then}, now {now})"))
            });
            let note = format!(
                "channels are matched by name, but these {kind} lie on other electrodes than when \
                 the model was fitted, so they may be other {kind}"
            );
            feedback.note_names(&note, moved);
        }
    }
}

fn known(channels: &Channels) -> impl Iterator<Item = (String, i64)> {
    channels
        .names
        .iter()
        .cloned()
        .zip(channels.electrodes.iter().flatten().copied())
}
