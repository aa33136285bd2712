//! Neurodata Without Borders 2: units tables, time series and intervals.
//!
//! Objects are known by the datasets that the schema requires of them, so that an extension's
//! subtypes are read too.

mod binned;
mod intervals;
mod items;
mod observed;
mod place;
mod series;
mod tables;
mod voltage;

use recording::{ErrorKind, Feedback, Result, fail};

use crate::contents::{Contents, Item, Options, Role};
use crate::h5::{Node, Object};
use place::Place;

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
    let nodes = root.descendants(is_entered)?;
    let places = Place::of_all(nodes.iter().filter(|node| is_entered(node)));
    let has_units = nodes.iter().any(|node| node.holds("spike_times"));
    let mut items = Vec::new();
    for node in &nodes {
        let mut role = None;
        let item = if let Some(place) = places.get(&node.identity()) {
            role = items::role_of_unreadable(node, place);
            items::item(root, node, place, options.role)
        } else if node.holds("spike_times") {
            // Otherwise a recording would come out without its spikes, and without a word.
            tables::units(root, node, version, options)
                .map(|item| observed::with_intervals(item, node, options))
                .inspect_err(|error| {
                    feedback.note(format!("spikes cannot be read: {}", error.cause))
                })
        } else if node.holds("start_time") || (node.path() == "trials" && node.holds("start")) {
            role = (node.own_name() == "trials").then_some(Role::Trials);
            intervals::item(node)
        } else if binned::is_binned(node) {
            role = (!has_units).then_some(Role::Counts);
            binned::item(node).map(|item| with_role(item, role))
        } else if let Some(times) = intervals::event_times(node) {
            intervals::events(node, times)
        } else {
            items.extend(items::container(node));
            if is_entered(node) {
                items.extend(unread(node, feedback)?);
            }
            continue;
        };
        items.push(
            item.unwrap_or_else(|error| with_role(Item::unreadable(node.path(), error), role)),
        );
    }
    observed::mark_invalid(root, &mut items);
    Ok(Contents { format: format!("NWB {version}"), items, files: Vec::new() })
}

fn is_entered(node: &Node) -> bool {
    !series::is_series(node) && !["specifications", "general"].contains(&node.path())
}

fn with_role(mut item: Item, role: Option<Role>) -> Item {
    item.role = role;
    item
}

/// What a group of no known kind holds: members that cannot be opened, and data of its own.
fn unread(node: &Node, feedback: &Feedback) -> Result<Vec<Item>> {
    let mut items = Vec::new();
    let mut has_data = false;
    let mut has_series = false;
    for member in node.members()? {
        match node.object(&member) {
            Ok(Object::Dataset(_)) => has_data = true,
            Ok(Object::Group(group)) => has_series |= series::is_series(&group),
            Err(error) => {
                // It could be any stream.
                feedback.note(format!("left out: {}", error.cause));
                items.push(Item::unreadable(node.path_of(&member), error));
            }
        }
    }
    if has_data && !has_series && !node.path().is_empty() {
        let kind = Some(series::type_of(node)).filter(|kind| !kind.is_empty());
        let error = ErrorKind::Malformed.because(
            format!(
                "msdecode has no reader for its type, {}",
                kind.as_deref().unwrap_or("a plain group")
            ),
            "export its values as a TimeSeries, or as a table in a file of their own",
        );
        items.push(Item::unreadable(node.path(), error));
    }
    Ok(items)
}
