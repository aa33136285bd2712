//! The settings in `params.py`, which is read as text and never run.

use std::path::Path;

use crate::rig::read_description;

pub(super) const PARAMS: &str = "params.py";

/// What is last assigned to `name`, without quotes.
pub(super) fn value(folder: &Path, name: &str) -> Option<String> {
    let text = read_description(&folder.join(PARAMS)).ok()?;
    let mut assignments = text
        .lines()
        .filter_map(|line| line.split('#').next()?.split_once('='));
    let (_, value) = assignments.rfind(|(own, _)| own.trim() == name)?;
    Some(value.trim().replace(['\'', '"'], ""))
}
