//! Plexon's `.plx` files: spikes, events and continuous channels in blocks, on one clock.

mod blocks;
mod continuous;

use std::fs::File;
use std::path::Path;
use std::rc::Rc;

use recording::{Column, Feedback, Result, Span, fail};

use crate::contents::{Contents, Data, Item, Options, Role};
use crate::fields::unreadable;
use crate::fragments::pauses_between;
use crate::sniff::{has_extension, head};
use crate::trains::{self, Train, span};
use blocks::Plx;

/// The event channels that have a fixed meaning.
const STROBED: u16 = 257;
const START: u16 = 258;
const STOP: u16 = 259;
const PAUSE: u16 = 260;
const RESUME: u16 = 261;

pub(crate) fn recognises(path: &Path, head: &[u8]) -> bool {
    has_mark(head) || (!head.is_empty() && has_extension(path, &["plx", "pl2"]))
}

/// Text may begin with the same letters, but not with the zeros of the version after them.
fn has_mark(head: &[u8]) -> bool {
    head.starts_with(b"PLEX") && head.get(6..8) == Some(&[0, 0])
}

pub(crate) fn list(path: &Path, options: &Options, feedback: &Feedback) -> Result<Contents> {
    if !has_mark(&head(path)?) {
        fail!(
            Malformed,
            "this does not begin as a Plexon .plx file does";
            "convert a .pl2 file to .plx with PlexUtil; copy a damaged file again"
        );
    }
    let file = File::open(path).map_err(unreadable)?;
    let mut plx = Plx::read(&file, feedback)?;
    let pauses = pauses(&plx);
    let mut items = Vec::new();
    if !plx.spikes.is_empty() {
        items.push(spike_item(&mut plx, options).with_invalid(&pauses));
    }
    items.extend(continuous::items(file, plx.channels, &pauses));
    for (number, events) in plx.events {
        let name = plx
            .event_names
            .get(&i32::from(number))
            .filter(|name| !name.is_empty());
        let name = name.cloned().unwrap_or_else(|| number.to_string());
        items.push(event_item(&name, number == STROBED, events));
    }
    if items.is_empty() {
        fail!(
            Missing,
            "the file has headers, but no data";
            "check that it was recorded, and copied whole"
        );
    }
    Ok(Contents {
        format: format!("Plexon PLX {}", plx.version),
        items,
        files: Vec::new(),
    })
}

fn pauses(plx: &Plx) -> Vec<Span> {
    let mut pauses = Vec::new();
    for (off, on) in [(STOP, START), (PAUSE, RESUME)] {
        let mut switches = Vec::new();
        for number in [off, on] {
            let events = plx.events.get(&number).into_iter().flatten();
            switches.extend(events.map(|event| (event.0, number == on)));
        }
        pauses.extend(pauses_between(switches));
    }
    recording::spans::joined(pauses)
}

fn spike_item(plx: &mut Plx, options: &Options) -> Item {
    let mut trains = Vec::new();
    for ((channel, unit), times) in std::mem::take(&mut plx.spikes) {
        let label = match unit {
            0 => "unsorted",
            255 | u16::MAX => "noise",
            _ => "sorted",
        };
        let name = format!("{}.u{unit}", channel_name(plx, channel));
        trains.push(Rc::new(Train { name, electrode: channel.into(), label, times }));
    }
    let wires = plx.trodalness;
    let note = (wires > 1).then(|| {
        format!("each electrode has {wires} channels, and a spike counts on each that stores it")
    });
    trains::item("spikes", trains, Vec::from_iter(note), options).with_role(Role::Spikes)
}

/// The file's name for a spike channel, if no other has it.
fn channel_name(plx: &Plx, channel: u16) -> String {
    let is_unique =
        |name: &String| plx.spike_names.values().filter(|&own| own == name).count() == 1;
    match plx.spike_names.get(&i32::from(channel)) {
        Some(name) if !name.is_empty() && is_unique(name) => name.clone(),
        _ => format!("e{channel}"),
    }
}

fn event_item(name: &str, has_words: bool, events: Vec<(f64, f64)>) -> Item {
    let kind = if has_words { "strobed words" } else { "events" };
    let summary = format!("{} {kind}, {}", events.len(), span(events.iter().map(|event| event.0)));
    Item::new(format!("events/{name}"), summary, move |_| {
        let (times, words) = events.iter().copied().unzip();
        let mut table = vec![("time".into(), Column::Numbers(times))];
        if has_words {
            table.push(("value".into(), Column::Numbers(words)));
        }
        Ok(Data::Table(table))
    })
}
