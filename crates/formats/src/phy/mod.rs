//! The folder that Kilosort writes and Phy curates. Its `params.py` is read as text, and never run.

mod clusters;
mod params;
mod templates;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use recording::{Channels, Feedback, Result, Spikes, fail};

use crate::contents::{Contents, Data, Item, Options, Role, Sorted};
use crate::rig::file_name;
use clusters::{CLUSTERS, integers};
use params::PARAMS;

const TIMES: &str = "spike_times.npy";

fn folder(path: &Path) -> Option<&Path> {
    if path.is_dir() {
        Some(path)
    } else {
        path.parent()
            .filter(|_| path.ends_with(TIMES) || path.ends_with(PARAMS))
    }
}

fn clusters_file(folder: &Path) -> Option<PathBuf> {
    CLUSTERS
        .iter()
        .map(|name| folder.join(name))
        .find(|path| path.is_file())
}

pub(crate) fn recognises(path: &Path, _: &[u8]) -> bool {
    folder(path).is_some_and(|folder| {
        folder.join(TIMES).is_file() && (path.is_dir() || clusters_file(folder).is_some())
    })
}

pub(crate) fn list(path: &Path, options: &Options, _: &Feedback) -> Result<Contents> {
    let folder = folder(path).unwrap_or(path).to_owned();
    let Some(clusters_file) = clusters_file(&folder) else {
        fail!(
            Missing,
            "{TIMES} has no {} beside it", CLUSTERS[0];
            "copy the sorter's whole folder"
        );
    };
    let names = [TIMES, PARAMS]
        .into_iter()
        .chain(CLUSTERS)
        .chain(clusters::FILES);
    let files = names
        .map(|name| folder.join(name))
        .filter(|file| file.is_file())
        .collect();
    let clusters = integers(&clusters_file)?;
    let is_stale = clusters::is_info_stale(&folder, &clusters)?;
    let labels = clusters::labels(&folder, is_stale)?;
    let paths = [
        params::value(&folder, "dat_path").unwrap_or_default(),
        std::path::absolute(&folder)
            .unwrap_or_default()
            .display()
            .to_string(),
    ];
    let sorting = Sorting { folder, clusters, labels, is_stale };
    // A flag that overrules the stated rate also overrules the clock of the sorted file.
    let stated = sorting.stated_rate().or(options.rate);
    let rate = stated.filter(|&stated| options.rate.is_none_or(|given| given == stated));
    let summary = sorting.summary();
    let options = options.clone();
    let mut item = Item::new("spikes", summary, move |feedback| {
        sorting.spikes(&options, feedback).map(Data::Spikes)
    });
    item.sorted = rate.map(|rate| Sorted { rate, paths });
    Ok(Contents {
        format: "Kilosort or Phy".to_owned(),
        items: vec![item.with_role(Role::Spikes)],
        files,
    })
}

struct Sorting {
    folder: PathBuf,
    /// The cluster of each spike.
    clusters: Vec<i64>,
    labels: BTreeMap<i64, String>,
    /// Whether `cluster_info.tsv` is of an earlier sorting.
    is_stale: bool,
}

impl Sorting {
    fn ids(&self) -> Vec<i64> {
        let mut ids = std::collections::BTreeSet::new();
        ids.extend(&self.clusters);
        ids.into_iter().collect()
    }

    fn label(&self, id: i64) -> &str {
        self.labels.get(&id).map_or("unsorted", String::as_str)
    }

    /// `140 good, 260 mua, 4 noise`
    fn tally(&self, ids: &[i64]) -> String {
        let mut counts = BTreeMap::new();
        ids.iter()
            .for_each(|&id| *counts.entry(self.label(id)).or_insert(0) += 1);
        recording::list(
            counts
                .iter()
                .map(|(label, count)| format!("{count} {label}")),
        )
    }

    fn summary(&self) -> String {
        let ids = self.ids();
        let rate = match self.stated_rate() {
            Some(rate) => format!("sampled at {rate} Hz"),
            None => "at an unknown rate, which --spikes-rate gives".to_owned(),
        };
        format!(
            "{} units ({}), {} spikes, {rate}",
            ids.len(),
            self.tally(&ids),
            self.clusters.len()
        )
    }

    /// The last assignment to `sample_rate`, if it is a plain number.
    fn stated_rate(&self) -> Option<f64> {
        params::value(&self.folder, "sample_rate")?
            .replace('_', "")
            .parse()
            .ok()
            .filter(|rate: &f64| rate.is_normal() && *rate > 0.0)
    }

    fn rate(&self, given: Option<f64>, feedback: &Feedback) -> Result<f64> {
        match (given, self.stated_rate()) {
            (Some(given), Some(stated)) if given != stated => {
                feedback.note(format!(
                    "--spikes-rate {given} is used, though {PARAMS} says {stated} Hz"
                ));
                Ok(given)
            }
            (Some(rate), _) | (None, Some(rate)) => Ok(rate),
            (None, None) => {
                fail!(
                    Missing,
                    "the spike times are sample numbers, and no {PARAMS} gives sample_rate as a \
                     number";
                    "import with the recording's rate, such as --spikes-rate 30000"
                )
            }
        }
    }

    fn kept(&self, wanted: Option<&[String]>, feedback: &Feedback) -> Result<Vec<i64>> {
        let keeps = |label: &str| match wanted {
            Some(wanted) => wanted
                .iter()
                .any(|name| name.eq_ignore_ascii_case(label) || name == "all"),
            None => label != "noise",
        };
        let ids = self.ids();
        let (kept, dropped): (Vec<i64>, Vec<i64>) =
            ids.iter().partition(|&&id| keeps(self.label(id)));
        if kept.is_empty() {
            fail!(
                Missing,
                "no unit is left to read; the folder has {}", self.tally(&ids);
                "choose them with --labels"
            );
        }
        let absent = |name: &&String| {
            *name != "all"
                && !ids
                    .iter()
                    .any(|&id| name.eq_ignore_ascii_case(self.label(id)))
        };
        feedback
            .note_names("no unit has the label", wanted.unwrap_or_default().iter().filter(absent));
        if !dropped.is_empty() {
            feedback.note(format!(
                "units left out by label: {}; --labels chooses others",
                self.tally(&dropped)
            ));
        }
        Ok(kept)
    }

    fn spikes(&self, options: &Options, feedback: &Feedback) -> Result<Spikes> {
        let rate = self.rate(options.rate, feedback)?;
        let samples = integers(&self.folder.join(TIMES))?;
        if samples.len() != self.clusters.len() {
            let name = clusters_file(&self.folder)
                .as_deref()
                .map(file_name)
                .unwrap_or_default();
            fail!(
                Malformed,
                "{TIMES} has {} spikes, but {name} has {}", samples.len(), self.clusters.len();
                "take both files from one run of the sorter"
            );
        }
        if self.is_stale {
            feedback
                .note("cluster_info.tsv is not used: its counts of spikes are of another sorting");
        }
        let ids = self.kept(options.labels.as_deref(), feedback)?;
        let electrodes = clusters::electrodes(&self.folder, &ids, &self.clusters, self.is_stale)
            .unwrap_or_else(|error| {
                feedback.note(format!("the units have no electrodes: {}", error.cause));
                None
            });
        if electrodes.is_some() {
            clusters::note_doubts(&self.folder, feedback);
        }
        let channels = Channels {
            electrodes,
            ..Channels::named(ids.iter().map(|id| format!("u{id}")))
        };
        let spike =
            |(&sample, id)| Some((sample as f64 / rate, ids.binary_search(id).ok()? as u32));
        let (times, units) = samples.iter().zip(&self.clusters).filter_map(spike).unzip();
        Ok(Spikes { times, units, channels })
    }
}
