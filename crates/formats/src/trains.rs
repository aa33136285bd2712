//! Spikes that a rig detected, one train per unit, and the choice among them by `--labels`.

use std::rc::Rc;

use numerics::stats;
use recording::{Channels, Feedback, Result, Span, Spikes, fail, list};

use crate::contents::{Data, Item, Options};

const LABELS: [&str; 3] = ["unsorted", "sorted", "noise"];

pub(crate) struct Train {
    pub name: String,
    pub electrode: i64,
    /// One of `LABELS`.
    pub label: &'static str,
    pub times: Vec<f64>,
}

/// From the earliest time to the latest.
pub(crate) fn span(times: impl Iterator<Item = f64>) -> Span {
    let (start, stop) = stats::range(times).unwrap_or_default();
    Span { start, stop }
}

/// The notes are said when the spikes are used.
pub(crate) fn item(
    name: &str,
    trains: Vec<Rc<Train>>,
    notes: Vec<String>,
    options: &Options,
) -> Item {
    let times = || trains.iter().flat_map(|train| train.times.iter().copied());
    let summary =
        format!("{} spikes of {} units, {}", times().count(), trains.len(), span(times()));
    let labels = options
        .labels
        .clone()
        .unwrap_or_else(|| vec!["unsorted".into(), "sorted".into()]);
    Item::new(name, summary, move |feedback| {
        notes.iter().for_each(|note| feedback.note(note));
        Ok(Data::Spikes(merged(&chosen(&trains, &labels, feedback)?)))
    })
}

fn chosen<'a>(
    trains: &'a [Rc<Train>],
    labels: &[String],
    feedback: &Feedback,
) -> Result<Vec<&'a Train>> {
    for label in labels {
        if !LABELS.iter().any(|known| label.eq_ignore_ascii_case(known)) {
            fail!(
                Setting,
                "these spikes have no label `{label}`";
                "--labels takes {}", list(LABELS)
            );
        }
    }
    let is_kept = |train: &&Train| {
        labels
            .iter()
            .any(|label| label.eq_ignore_ascii_case(train.label))
    };
    let (kept, dropped): (Vec<&Train>, Vec<&Train>) =
        trains.iter().map(Rc::as_ref).partition(is_kept);
    if kept.is_empty() {
        let present = LABELS
            .into_iter()
            .filter(|&label| dropped.iter().any(|train| train.label == label));
        fail!(
            Missing,
            "no spike is labelled {}", labels.join(" or ");
            "--labels can keep what there is: {}", list(present)
        );
    }
    let names = dropped.iter().map(|train| &train.name);
    feedback.note_names("units are left out by their label (see --labels)", names);
    Ok(kept)
}

fn merged(trains: &[&Train]) -> Spikes {
    let mut spikes: Vec<(f64, u32)> = Vec::new();
    for (train, unit) in trains.iter().zip(0..) {
        spikes.extend(train.times.iter().map(|&time| (time, unit)));
    }
    spikes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (times, units) = spikes.into_iter().unzip();
    let channels = Channels {
        electrodes: Some(trains.iter().map(|train| train.electrode).collect()),
        ..Channels::named(trains.iter().map(|train| &train.name))
    };
    Spikes { times, units, channels }
}
