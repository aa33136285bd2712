//! What a Kilosort or Phy folder says about each cluster: its label, and the electrode where it is
//! largest.

use std::collections::BTreeMap;
use std::path::Path;

use recording::{Feedback, Result, fail};

use super::params;
use super::templates::{COLUMNS, TEMPLATES, UNWHITENING, peak_channels};
use crate::npy::Npy;
use crate::rig::{read_description, within};

/// Phy writes the first; until then each template is a cluster.
pub(super) const CLUSTERS: [&str; 2] = ["spike_clusters.npy", "spike_templates.npy"];

pub(super) fn integers(path: &Path) -> Result<Vec<i64>> {
    Npy::open(path)
        .and_then(|file| file.integers())
        .map_err(|error| within(path, error))
}

const INFO: &str = "cluster_info.tsv";
const CHANNEL_MAP: &str = "channel_map.npy";

/// A later table overrules an earlier one, so the curator's label beats the sorter's.
const LABELS: [&str; 4] = ["cluster_KSLabel.tsv", INFO, "cluster_groups.csv", "cluster_group.tsv"];

pub(super) const FILES: [&str; 8] = [
    LABELS[0],
    LABELS[1],
    LABELS[2],
    LABELS[3],
    TEMPLATES,
    CHANNEL_MAP,
    COLUMNS,
    UNWHITENING,
];

/// The filled cells, by cluster, of the first of these columns that a table has. An absent file has
/// none.
fn column(folder: &Path, file: &str, names: &[&str]) -> Result<BTreeMap<i64, String>> {
    const HELP: &str = "save the sorting again in Phy, or remove that file";
    let path = folder.join(file);
    let text = if path.is_file() {
        read_description(&path)?.to_lowercase()
    } else {
        String::new()
    };
    let mut lines = text
        .lines()
        .enumerate()
        .filter(|(_, line)| !line.trim().is_empty());
    let Some((_, header)) = lines.next() else {
        return Ok(BTreeMap::new());
    };
    let separator = ['\t', ',', ';']
        .into_iter()
        .find(|&mark| header.contains(mark))
        .unwrap_or(' ');
    let cells = |line: &str| {
        line.split(separator)
            .map(|cell| cell.trim().trim_matches('"').to_owned())
            .collect()
    };
    let header: Vec<String> = cells(header);
    let find = |names: &[&str]| {
        names
            .iter()
            .find_map(|name| header.iter().position(|own| own == name))
    };
    let (id, value) = match (find(&["cluster_id", "id"]), find(names)) {
        (Some(id), Some(value)) => (id, value),
        (Some(_), None) if file == INFO => return Ok(BTreeMap::new()),
        _ => fail!(Malformed, "{file} lacks the column cluster_id or {}", names[0]; "{HELP}"),
    };
    let mut found = BTreeMap::new();
    for (index, line) in lines {
        let row: Vec<String> = cells(line);
        let Some(Ok(cluster)) = row.get(id).map(|cell| cell.parse()) else {
            fail!(Malformed, "line {} of {file} has no cluster number", index + 1; "{HELP}");
        };
        found.extend(
            row.get(value)
                .filter(|cell| !cell.is_empty())
                .map(|cell| (cluster, cell.clone())),
        );
    }
    Ok(found)
}

/// Whether Phy's table describes other clusters than these. Sorting again into a folder leaves the
/// old table there.
pub(super) fn is_info_stale(folder: &Path, clusters: &[i64]) -> Result<bool> {
    let listed = column(folder, INFO, &["n_spikes"])?;
    if listed.is_empty() {
        return Ok(false);
    }
    let mut counts: BTreeMap<i64, f64> = BTreeMap::new();
    for &cluster in clusters {
        *counts.entry(cluster).or_default() += 1.0;
    }
    Ok(listed
        .iter()
        .any(|(id, count)| count.parse() != Ok(*counts.get(id).unwrap_or(&0.0))))
}

pub(super) fn labels(folder: &Path, is_stale: bool) -> Result<BTreeMap<i64, String>> {
    let mut labels = BTreeMap::new();
    for file in LABELS
        .into_iter()
        .filter(|&file| !(is_stale && file == INFO))
    {
        labels.extend(column(folder, file, &["group", "kslabel"])?);
    }
    Ok(labels)
}

/// Says what makes the units' electrodes doubtful.
pub(super) fn note_doubts(folder: &Path, feedback: &Feedback) {
    let is_copy =
        params::value(folder, "dat_path").is_some_and(|path| path.ends_with("temp_wh.dat"));
    let map = integers(&folder.join(CHANNEL_MAP)).unwrap_or_default();
    if is_copy && map.iter().copied().eq(0..map.len() as i64) {
        feedback.note(
            "the units' electrodes are rows of temp_wh.dat, which lacks the channels that Kilosort \
             left out: they need not be the electrodes of the LFP",
        );
    }
}

/// The channels in Phy's table, if it has all of `ids`.
fn listed_electrodes(folder: &Path, ids: &[i64]) -> Result<Option<Vec<i64>>> {
    let table = column(folder, INFO, &["ch", "channel"])?;
    let listed: Option<Vec<i64>> = ids.iter().map(|id| table.get(id)?.parse().ok()).collect();
    let setting = params::value(folder, "show_mapped_channels");
    match listed {
        // With this setting Phy lists positions in the channel map.
        Some(positions) if matches!(setting.as_deref(), Some("False" | "0")) => {
            let map = integers(&folder.join(CHANNEL_MAP))?;
            let mapped = |&position: &i64| map.get(usize::try_from(position).ok()?).copied();
            Ok(positions.iter().map(mapped).collect())
        }
        listed => Ok(listed),
    }
}

/// The channel of the sorted file for each of `ids`: from Phy's table unless that is stale, or else
/// from the cluster's commonest template.
pub(super) fn electrodes(
    folder: &Path,
    ids: &[i64],
    clusters: &[i64],
    is_stale: bool,
) -> Result<Option<Vec<i64>>> {
    let listed = if is_stale { None } else { listed_electrodes(folder, ids)? };
    let complete = [TEMPLATES, CHANNEL_MAP, CLUSTERS[1]]
        .iter()
        .all(|name| folder.join(name).is_file());
    if listed.is_some() || !complete {
        return Ok(listed);
    }
    let map = integers(&folder.join(CHANNEL_MAP))?;
    let peaks = peak_channels(folder, map.len())?;
    let mut counts: BTreeMap<(i64, i64), usize> = BTreeMap::new();
    for pair in clusters
        .iter()
        .copied()
        .zip(integers(&folder.join(CLUSTERS[1]))?)
    {
        *counts.entry(pair).or_default() += 1;
    }
    let electrode = |&id: &i64| {
        let (&(_, template), _) = counts
            .range((id, i64::MIN)..=(id, i64::MAX))
            .max_by_key(|&(_, count)| count)?;
        map.get(*peaks.get(usize::try_from(template).ok()?)?)
            .copied()
    };
    match ids.iter().map(electrode).collect() {
        None => {
            fail!(
                Malformed,
                "{} does not match {TEMPLATES}", CLUSTERS[1];
                "take both from one run of the sorter"
            )
        }
        electrodes => Ok(electrodes),
    }
}
