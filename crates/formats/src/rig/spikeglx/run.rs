//! What the other files of a run say about a stream: its unused sites, and the common clock.

use std::path::{Path, PathBuf};

use recording::Result;

use super::meta::{self, Described};
use super::sync::Wave;
use crate::rig::signals::{Kind, Signals};
use crate::rig::{file_name, find, read_description, within};
use crate::sniff::has_extension;

pub(super) fn is_meta(path: &Path) -> bool {
    has_extension(path, &["meta"])
}

/// The stream that a `.meta` file describes. The other files that are read are added to `files`.
pub(super) fn signals(path: &Path, files: &mut Vec<PathBuf>) -> Result<Signals> {
    let Described { mut signals, line, has_map } = describe(path)?;
    if !has_map
        && let Some(stem) = file_name(path).strip_suffix(".lf.meta")
        && let Ok(band) = describe(&path.with_file_name(format!("{stem}.ap.meta")))
    {
        copy_unused(&band.signals, &mut signals);
        files.push(path.with_file_name(format!("{stem}.ap.meta")));
    }
    if let Some(own) = line.and_then(|line| Wave::open(&signals, line))
        && let Some((meta, reference)) = reference(path)
    {
        files.extend([meta.with_extension("bin"), meta]);
        signals.aligned = Some(Box::new(move |feedback| own.aligned(&reference, feedback)));
    }
    Ok(signals)
}

fn describe(path: &Path) -> Result<Described> {
    let text = read_description(path)?;
    meta::describe(&text, &path.with_extension("bin")).map_err(|error| within(path, error))
}

/// Older versions write the map of sites for the AP band only.
fn copy_unused(from: &Signals, to: &mut Signals) {
    for unused in from
        .channels
        .iter()
        .filter(|channel| channel.kind == Kind::Unused)
    {
        for channel in &mut to.channels {
            if channel.kind == Kind::Neural && channel.electrode == unused.electrode {
                channel.kind = Kind::Unused;
            }
        }
    }
}

/// `run_g0_t0` and `imec0`, of `run_g0_t0.imec0.ap.meta`.
fn run_and_device(path: &Path) -> Option<(String, String)> {
    let name = file_name(&path.with_extension(""));
    let stem = name
        .strip_suffix(".ap")
        .or(name.strip_suffix(".lf"))
        .unwrap_or(&name);
    let (run, device) = stem.rsplit_once('.')?;
    Some((run.to_owned(), device.to_owned()))
}

/// The `.meta` file and the wave of the run's first probe, unless `path` is of that probe.
fn reference(path: &Path) -> Option<(PathBuf, Wave)> {
    let (run, device) = run_and_device(path)?;
    let path = std::path::absolute(path).ok()?;
    let mut folder = path.parent()?;
    if file_name(folder).ends_with(&format!("_{device}")) {
        folder = folder.parent()?;
    }
    let mut probes = Vec::new();
    for meta in find(folder, 1, is_meta) {
        let Some((other_run, probe)) = run_and_device(&meta) else {
            continue;
        };
        let parent = meta.parent()?;
        let is_beside = parent == folder || file_name(parent).ends_with(&format!("_{probe}"));
        if other_run == run && probe.starts_with("imec") && is_beside {
            probes.push((probe, meta));
        }
    }
    probes.sort();
    for (probe, meta) in probes {
        if probe == device {
            break;
        }
        let Ok(Described { signals, line: Some(line), .. }) = describe(&meta) else {
            continue;
        };
        if let Some(wave) = Wave::open(&signals, line) {
            return Some((meta, wave));
        }
    }
    None
}
