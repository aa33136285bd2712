//! What a Kilosort or Phy folder says about each cluster: its label, and the electrode where it is
//! largest.

use std::collections::BTreeMap;
use std::path::Path;

use recording::{Result, fail};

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
const TEMPLATES: &str = "templates.npy";
const CHANNEL_MAP: &str = "channel_map.npy";

/// A later table overrules an earlier one, so the curator's label beats the sorter's.
const LABELS: [&str; 4] = ["cluster_KSLabel.tsv", INFO, "cluster_groups.csv", "cluster_group.tsv"];

pub(super) const FILES: [&str; 6] =
    [LABELS[0], LABELS[1], LABELS[2], LABELS[3], TEMPLATES, CHANNEL_MAP];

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

pub(super) fn labels(folder: &Path) -> Result<BTreeMap<i64, String>> {
    let mut labels = BTreeMap::new();
    for file in LABELS {
        labels.extend(column(folder, file, &["group", "kslabel"])?);
    }
    Ok(labels)
}

/// The channel of the sorted file for each of `ids`: from Phy's table, or else from the cluster's
/// commonest template.
pub(super) fn electrodes(folder: &Path, ids: &[i64], clusters: &[i64]) -> Result<Option<Vec<i64>>> {
    let table = column(folder, INFO, &["ch", "channel"])?;
    let listed: Option<Vec<i64>> = ids.iter().map(|id| table.get(id)?.parse().ok()).collect();
    let complete = [TEMPLATES, CHANNEL_MAP, CLUSTERS[1]]
        .iter()
        .all(|name| folder.join(name).is_file());
    // With `template_ind.npy`, each template has channels of its own.
    if listed.is_some() || !complete || folder.join("template_ind.npy").exists() {
        return Ok(listed);
    }
    let path = folder.join(TEMPLATES);
    let map = integers(&folder.join(CHANNEL_MAP))?;
    let peaks = peak_channels(&path, map.len()).map_err(|error| within(&path, error))?;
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

/// For each template of [template, time, channel], the channel with the most energy.
fn peak_channels(path: &Path, channels: usize) -> Result<Vec<usize>> {
    let file = Npy::open(path)?;
    let (templates, times) = match *file.shape() {
        [templates @ (1..), times @ (1..), width @ (1..)] if width == channels => {
            (templates, times)
        }
        _ => {
            fail!(
                Malformed,
                "its shape is {:?}, for {channels} channels", file.shape();
                "run the sorter again"
            )
        }
    };
    let values = file.values(0..file.len())?;
    let strides = if file.is_column_major() {
        [1, templates, templates * times]
    } else {
        [times * channels, channels, 1]
    };
    let peak = |template: usize| {
        let energy = |channel: usize| -> f64 {
            (0..times)
                .map(|time| {
                    values[template * strides[0] + time * strides[1] + channel * strides[2]].powi(2)
                })
                .sum()
        };
        (0..channels)
            .map(energy)
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |(channel, _)| channel)
    };
    Ok((0..templates).map(peak).collect())
}
