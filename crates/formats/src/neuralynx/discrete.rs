//! The files with one record per happening: spikes, video frames and events.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use ndarray::Array2;
use recording::{Channels, Clock, Column, Result};

use super::file::{Records, time_at};
use crate::contents::{Data, Item, Matrix, Options, Role, Values};
use crate::fields::{i32_at, text, u16_at};
use crate::trains::{self, Train, span};

/// An electrode, stereotrode or tetrode.
pub(super) struct Trode {
    file: Records,
    trains: Vec<Rc<Train>>,
}

impl Trode {
    pub fn read(file: Records) -> Result<Self> {
        let mut cells: BTreeMap<i32, Vec<f64>> = BTreeMap::new();
        file.each(|record| {
            cells
                .entry(i32_at(record, 12))
                .or_default()
                .push(time_at(record, 0))
        })?;
        let electrode = file.electrode().unwrap_or(i32_at(&file.first, 8).into());
        let mut trains = Vec::new();
        for (cell, times) in cells {
            let name = format!("{}.u{cell}", file.stem());
            let label = if cell == 0 { "unsorted" } else { "sorted" };
            trains.push(Rc::new(Train { name, electrode, label, times }));
        }
        Ok(Self { file, trains })
    }
}

/// All spikes as one item, and each of several files as an item that is taken only when named.
pub(super) fn spike_items(trodes: &[Trode], options: &Options) -> Vec<Item> {
    let mut items = Vec::new();
    if !trodes.is_empty() {
        items.push(spike_item("spikes", trodes, options).with_role(Role::Spikes));
    }
    if trodes.len() > 1 {
        items.extend(
            trodes
                .chunks(1)
                .map(|one| spike_item(&one[0].file.stem(), one, options)),
        );
    }
    items
}

fn spike_item(name: &str, trodes: &[Trode], options: &Options) -> Item {
    let mut notes = BTreeSet::new();
    let mut entities = BTreeSet::new();
    for Trode { file, .. } in trodes {
        notes.extend(file.delay_note());
        let entity = file.entity();
        if !entities.insert(entity.clone()) {
            notes.insert(format!(
                "several files hold spikes of {entity}, and each gives units of its own; if one is \
                 a sorted copy, move the other out of the folder"
            ));
        }
    }
    let trains = trodes
        .iter()
        .flat_map(|trode| trode.trains.clone())
        .collect();
    trains::item(name, trains, Vec::from_iter(notes), options)
}

/// The position in pixels, and the head's angle in degrees if it was tracked.
pub(super) fn video_items(file: &Records) -> Result<Vec<Item>> {
    let mut times = Vec::new();
    let mut frames = Vec::new();
    file.each(|record| {
        times.push(time_at(record, 6));
        let frame = [1616, 1620, 1624].map(|at| f64::from(i32_at(record, at)));
        // The tracker writes the origin when it sees no target.
        frames.push(if frame[..2] == [0.0, 0.0] { [f64::NAN; 3] } else { frame });
    })?;
    let lost = frames.iter().filter(|frame| frame[0].is_nan()).count();
    let extent = format!("{} frames ({lost} lost), {}", frames.len(), span(times.iter().copied()));
    let item = |name: String, columns: &'static [&str], first: usize| {
        let shape = (frames.len(), columns.len());
        let values = Array2::from_shape_fn(shape, |(row, column)| frames[row][first + column]);
        let clock = Clock::Times(times.clone());
        Item::new(name, format!("{} in {extent}", columns.join(", ")), move |feedback| {
            if lost > 0 {
                feedback.note(format!(
                    "the tracker lost {lost} of {} frames, which are missing",
                    shape.0
                ));
            }
            Ok(Data::Matrix(Matrix {
                values: Values::Held(values.clone()),
                clock: Some(clock.clone()),
                channels: Some(Channels::named(columns.iter().copied())),
                time_first: true,
            }))
        })
    };
    let mut items = vec![item(file.stem(), &["x", "y"], 0).with_role(Role::Behavior)];
    if frames.iter().any(|frame| frame[2].abs() > 0.0) {
        items.push(item(format!("{}.angle", file.stem()), &["angle"], 2));
    }
    Ok(items)
}

/// A table of events. Those that start or stop the recording are also added to `switches`.
pub(super) fn event_item(file: &Records, switches: &mut Vec<(f64, bool)>) -> Result<Item> {
    let mut times = Vec::new();
    let mut ids = Vec::new();
    let mut words = Vec::new();
    let mut texts = Vec::new();
    file.each(|record| {
        let time = time_at(record, 6);
        let text = text(&record[56..]);
        if text == "Starting Recording" || text == "Stopping Recording" {
            switches.push((time, text == "Starting Recording"));
        }
        times.push(time);
        ids.push(f64::from(u16_at(record, 14)));
        words.push(f64::from(u16_at(record, 16)));
        texts.push(text);
    })?;
    let summary = format!("{} events, {}", times.len(), span(times.iter().copied()));
    Ok(Item::new(file.stem(), summary, move |_| {
        Ok(Data::Table(vec![
            ("time".into(), Column::Numbers(times.clone())),
            ("id".into(), Column::Numbers(ids.clone())),
            ("ttl".into(), Column::Numbers(words.clone())),
            ("text".into(), Column::Text(texts.clone())),
        ]))
    }))
}
