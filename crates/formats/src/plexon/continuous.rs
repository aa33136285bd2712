//! Continuous channels: those of one source that were sampled together become one item.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use recording::{Channels, ErrorKind, Result, Span, Voltage, VoltageSource};

use super::blocks::Channel;
use crate::contents::{Data, Item, Role};
use crate::fields::{COPY_AGAIN, fill_column, unreadable};

/// Channels that were stopped together may differ in length by this many seconds.
const RAGGED: f64 = 1.0;

impl Channel {
    /// Its name without its number: `FP` of `FP01`.
    fn source(&self) -> &str {
        self.name
            .trim_end_matches(|c: char| c.is_ascii_digit() || c == ' ')
    }

    fn electrode(&self) -> Option<i64> {
        self.spike_channel
            .or_else(|| self.name[self.source().len()..].trim().parse().ok())
    }

    /// `SPKC` is high-passed, so it is neither wideband nor LFP. `AI` are the auxiliary inputs.
    fn is_neural(&self) -> bool {
        match self.source() {
            "WB" | "FP" => true,
            "SPKC" | "AI" => false,
            _ => self.spike_channel.is_some(),
        }
    }

    fn goes_with(&self, other: &Self) -> bool {
        let own = &self.fragments;
        self.source() == other.source()
            && self.is_neural() == other.is_neural()
            && own.rate == other.fragments.rate
            && own.runs == other.fragments.runs
            && own.rows.abs_diff(other.fragments.rows) as f64 <= RAGGED * own.rate
    }
}

/// An item is named for its source, or for its first channel if the source has several items.
pub(super) fn items(file: File, channels: BTreeMap<i32, Channel>, pauses: &[Span]) -> Vec<Item> {
    let file = Arc::new(file);
    let mut items = Vec::new();
    let mut groups: Vec<Vec<Channel>> = Vec::new();
    for (number, mut channel) in channels {
        if channel.name.is_empty() {
            channel.name = format!("channel{number}");
        }
        if channel.blocks.is_empty() {
            continue;
        }
        if channel.fragments.rate <= 0.0 || !channel.scale.is_normal() {
            let error =
                ErrorKind::Malformed.because("its header gives no rate or no gain", COPY_AGAIN);
            let mut item = Item::unreadable(&channel.name, error);
            item.role = channel
                .is_neural()
                .then_some(Role::of_voltage(channel.fragments.rate));
            items.push(item);
            continue;
        }
        match groups.iter_mut().find(|group| group[0].goes_with(&channel)) {
            Some(group) => group.push(channel),
            None => groups.push(vec![channel]),
        }
    }
    let sources: Vec<String> = groups
        .iter()
        .map(|group| group[0].source().to_owned())
        .collect();
    for (channels, source) in groups.into_iter().zip(&sources) {
        let is_only =
            !source.is_empty() && sources.iter().filter(|&own| own == source).count() == 1;
        let name = if is_only { source.clone() } else { channels[0].name.clone() };
        items.push(item(name, Samples { file: file.clone(), channels }, pauses));
    }
    items
}

fn item(name: String, samples: Samples, pauses: &[Span]) -> Item {
    let group = &samples.channels;
    let shortest = group
        .iter()
        .min_by_key(|channel| channel.fragments.rows)
        .unwrap_or(&group[0]);
    let fragments = shortest.fragments.clone();
    let is_ragged = group
        .iter()
        .any(|channel| channel.fragments.rows > fragments.rows);
    let note =
        is_ragged.then(|| format!("{} ends early, and the other channels with it", shortest.name));
    let electrodes: Vec<i64> = group.iter().filter_map(Channel::electrode).collect();
    let are_distinct = BTreeSet::from_iter(&electrodes).len() == group.len();
    let channels = Channels {
        electrodes: are_distinct.then_some(electrodes),
        ..Channels::named(group.iter().map(|channel| &channel.name))
    };
    let role = shortest
        .is_neural()
        .then_some(Role::of_voltage(fragments.rate));
    let invalid = recording::spans::joined([pauses, &fragments.pauses()].concat());
    let samples = Arc::new(samples);
    let mut item = Item::new(name, fragments.summary(&channels.names), move |feedback| {
        note.iter().for_each(|note| feedback.note(note));
        Ok(Data::Voltage(Voltage {
            rows: fragments.rows,
            clock: fragments.clock(),
            channels: channels.clone(),
            scale: samples
                .channels
                .iter()
                .map(|channel| channel.scale)
                .collect(),
            source: samples.clone(),
        }))
    });
    item.role = role;
    item.with_invalid(&invalid)
}

struct Samples {
    file: Arc<File>,
    channels: Vec<Channel>,
}

impl VoltageSource for Samples {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        let width = self.channels.len();
        let mut bytes = Vec::new();
        for (column, channel) in self.channels.iter().enumerate() {
            let mut row = rows.start;
            while row < rows.end {
                let next = channel.blocks.partition_point(|block| block.0 <= row);
                let (first, offset) = channel.blocks[next - 1];
                let end = channel
                    .blocks
                    .get(next)
                    .map_or(rows.end, |next| next.0.min(rows.end));
                bytes.resize(2 * (end - row), 0);
                let offset = offset + 2 * (row - first) as u64;
                self.file
                    .read_exact_at(&mut bytes, offset)
                    .map_err(unreadable)?;
                fill_column(&bytes, &mut block[(row - rows.start) * width + column..], width);
                row = end;
            }
        }
        Ok(())
    }
}
