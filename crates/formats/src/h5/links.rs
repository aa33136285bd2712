//! The other files that an HDF5 file draws on: through external links, virtual datasets, and
//! datasets that are stored outside it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use recording::Feedback;

use super::Node;
use super::outside::{linked_name, places, sources};

/// Every file that an HDF5 file links to, directly or through others. Other kinds of file have
/// none.
///
/// Where a link's name fits files in several of the folders that HDF5 searches, all are given.
pub fn linked_files(path: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let mut seen = BTreeSet::new();
    let mut waiting = vec![path.to_owned()];
    while let Some(file) = waiting.pop() {
        let Ok(root) = super::open(&file, &Feedback::default()) else {
            continue;
        };
        for name in names_of_files(root) {
            for linked in places(&file, &name) {
                if linked.canonicalize().is_ok_and(|real| seen.insert(real)) {
                    found.push(linked.clone());
                    waiting.push(linked);
                }
            }
        }
    }
    found
}

/// The names as they are stored. A part that cannot be read does not hide the others.
fn names_of_files(root: Node) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    let mut seen = BTreeSet::new();
    let mut waiting = vec![root];
    while let Some(node) = waiting.pop() {
        if !seen.insert(node.identity()) {
            continue;
        }
        for member in node.members().unwrap_or_default() {
            if node.is_link(&member) {
                names.extend(linked_name(&node.group, &member));
            } else if let Ok(dataset) = node.group.dataset(&member) {
                names.extend(sources(&dataset));
            } else if let Ok(group) = node.group.group(&member) {
                waiting.push(Node::root(group));
            }
        }
    }
    names
}
