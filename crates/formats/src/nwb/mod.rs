//! Neurodata Without Borders 2: units tables, time series and intervals.
//!
//! Objects are known by the datasets that the schema requires of them, so that an extension's
//! subtypes are read too.

mod items;
mod observed;
mod series;
mod tables;
mod voltage;

use recording::{Feedback, Result, fail};

use crate::contents::{Contents, Item, Options};
use crate::h5::Node;

/// The version of the schema, if this is an NWB file.
pub(crate) fn version(root: &Node) -> Option<String> {
    let attribute = root.text("nwb_version").ok().flatten();
    attribute.or_else(|| root.dataset("nwb_version").ok()??.strings().ok()?.pop())
}

pub(crate) fn list(
    root: &Node,
    version: &str,
    options: &Options,
    feedback: &Feedback,
) -> Result<Contents> {
    let version = version.trim_start_matches("NWB-");
    if version.starts_with("1.") {
        fail!(
            Malformed,
            "this is NWB {version}, and msdecode reads NWB 2";
            "convert the file to NWB 2"
        );
    }
    let enters = |node: &Node| {
        !series::is_series(node) && !["specifications", "general"].contains(&node.path())
    };
    let mut items = Vec::new();
    for node in root.descendants(enters)? {
        let item = if series::is_series(&node) {
            items::item(root, &node, options.role).map(Some)
        } else if node.holds("spike_times") {
            // Otherwise a recording would come out without its spikes, and without a word.
            let units = tables::units(root, &node, version, options)
                .map(|item| observed::with_intervals(item, &node, options));
            units
                .inspect_err(|error| {
                    feedback.note(format!("spikes cannot be read: {}", error.cause))
                })
                .map(Some)
        } else if node.holds("start_time") || (node.path() == "trials" && node.holds("start")) {
            tables::intervals(&node).map(Some)
        } else {
            Ok(items::container(&node))
        };
        items.extend(item.unwrap_or_else(|error| Some(Item::unreadable(node.path(), error))));
    }
    observed::mark_invalid(root, &mut items);
    Ok(Contents { format: format!("NWB {version}"), items, files: Vec::new() })
}
