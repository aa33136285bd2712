//! Sorted spikes: for each group of electrodes, sample numbers in `.res.N` and clusters in
//! `.clu.N`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use recording::{Channels, Feedback, Result, Spikes, fail, list};

use super::parameters::Parameters;
use crate::contents::{Data, Item, Options};
use crate::rig::{file_name, read_description};

/// The stem and group of `stem.kind.N` or `stem.N.kind`.
pub(super) fn numbered(path: &Path, kind: &str) -> Option<(String, usize)> {
    let name = file_name(path);
    let (rest, last) = name.rsplit_once('.')?;
    let (stem, middle) = rest.rsplit_once('.')?;
    let group = if middle == kind {
        last
    } else {
        Some(middle).filter(|_| last == kind)?
    };
    Some((stem.to_owned(), group.parse().ok()?))
}

/// The files of one group of electrodes.
pub(super) struct Group {
    pub number: usize,
    pub times: PathBuf,
    pub clusters: Option<PathBuf>,
}

/// The sample numbers of each unit, by its group and cluster.
type Units = BTreeMap<(usize, u64), Vec<u64>>;

fn label(cluster: u64) -> &'static str {
    match cluster {
        0 => "noise",
        1 => "unsorted",
        _ => "sorted",
    }
}

fn integers(path: &Path) -> Result<Vec<u64>> {
    let mut values = Vec::new();
    for word in read_description(path)?.split_whitespace() {
        let Ok(value) = word.parse() else {
            fail!(
                Malformed,
                "entry {} of {} is no whole number", values.len() + 1, file_name(path);
                "copy the file again"
            );
        };
        values.push(value);
    }
    Ok(values)
}

fn read(groups: &[Group], notes: &mut Vec<String>) -> Result<Units> {
    let mut units = Units::new();
    for group in groups {
        let samples = integers(&group.times)?;
        let clusters = match &group.clusters {
            // The first line is the number of clusters.
            Some(path) => integers(path)?.into_iter().skip(1).collect(),
            None => vec![1; samples.len()],
        };
        if clusters.len() != samples.len() {
            notes.push(format!(
                "{} has {} spikes, but its .clu file has {}: they are paired from the start, as \
                 far as both go; check that both are from one run of the sorter",
                file_name(&group.times),
                samples.len(),
                clusters.len()
            ));
        }
        for (sample, cluster) in samples.into_iter().zip(clusters) {
            units
                .entry((group.number, cluster))
                .or_default()
                .push(sample);
        }
    }
    Ok(units)
}

/// `2 noise, 40 sorted`
fn tally<'a>(units: impl Iterator<Item = &'a (usize, u64)>) -> String {
    let mut counts = BTreeMap::new();
    for &(_, cluster) in units {
        *counts.entry(label(cluster)).or_insert(0) += 1;
    }
    list(
        counts
            .iter()
            .map(|(label, count)| format!("{count} {label}")),
    )
}

pub(super) fn item(
    name: &str,
    groups: &[Group],
    parameters: &Parameters,
    options: &Options,
    note: Option<String>,
) -> Result<Item> {
    let rate = match options.rate {
        Some(rate) => rate,
        None => parameters.positive("acquisitionSystem/samplingRate")?,
    };
    let mut notes = Vec::from_iter(note);
    let units = read(groups, &mut notes)?;
    let count: usize = units.values().map(Vec::len).sum();
    let kinds = tally(units.keys());
    let summary = format!("{} units ({kinds}), {count} spikes, sampled at {rate} Hz", units.len());
    let labels = options.labels.clone();
    let firsts = parameters.spike_groups.clone();
    Ok(Item::new(name, summary, move |feedback| {
        notes.iter().for_each(|note| feedback.note(note));
        let kept = kept(&units, labels.as_deref(), feedback)?;
        let names = kept
            .iter()
            .map(|(group, cluster)| format!("g{group}.u{cluster}"));
        let mut channels = Channels::named(names);
        let electrode = |&(group, _): &(usize, u64)| *firsts.get(group.checked_sub(1)?)?;
        channels.electrodes = kept.iter().map(electrode).collect();
        let mut spikes = Vec::new();
        for (key, unit) in kept.iter().zip(0_u32..) {
            spikes.extend(units[key].iter().map(|&sample| (sample, unit)));
        }
        spikes.sort_unstable();
        let times = spikes
            .iter()
            .map(|&(sample, _)| sample as f64 / rate)
            .collect();
        let units = spikes.iter().map(|&(_, unit)| unit).collect();
        Ok(Data::Spikes(Spikes { times, units, channels }))
    }))
}

fn kept(
    units: &Units,
    wanted: Option<&[String]>,
    feedback: &Feedback,
) -> Result<BTreeSet<(usize, u64)>> {
    let means = |name: &str, cluster| name == "all" || name.eq_ignore_ascii_case(label(cluster));
    let keeps = |&(_, cluster): &(usize, u64)| match wanted {
        Some(wanted) => wanted.iter().any(|name| means(name, cluster)),
        None => cluster != 0,
    };
    let (kept, dropped): (BTreeSet<_>, BTreeSet<_>) = units.keys().copied().partition(keeps);
    if units.is_empty() {
        fail!(Missing, "the .res files hold no spikes"; "leave them out with --spikes none");
    }
    if kept.is_empty() {
        fail!(
            Missing,
            "no unit is left to read; the session has {}", tally(units.keys());
            "choose them with --labels"
        );
    }
    let is_absent = |name: &&String| !units.keys().any(|&(_, cluster)| means(name, cluster));
    feedback
        .note_names("no unit has the label", wanted.unwrap_or_default().iter().filter(is_absent));
    if !dropped.is_empty() {
        let dropped = tally(dropped.iter());
        feedback.note(format!("units left out by label: {dropped}; --labels chooses others"));
    }
    Ok(kept)
}
