//! Proposes what each part of a file is, for `inspect` to show. Nothing is imported on such a
//! guess.

use std::path::Path;

use super::choose::leaf;
use super::columns::{TIME, is_called};
use crate::contents::{Contents, Item, Role};

/// The sources that `import FILE` needs, besides those that the file settles itself.
pub fn suggest(path: &Path, contents: &Contents) -> Vec<(Role, String)> {
    let readable = || contents.items.iter().filter(|item| item.problem.is_none());
    let source = |names: &str| {
        let is_plain = !names.contains(':')
            && !names.starts_with('-')
            && names != "none"
            && !Path::new(names).exists();
        if is_plain {
            names.to_owned()
        } else {
            format!("{}:{names}", path.display())
        }
    };
    let has_roles = readable().any(|item| item.role.is_some());
    if !has_roles && let [only] = &contents.items[..] {
        let role = guess(only, &path.file_stem().unwrap_or_default().to_string_lossy());
        return vec![(role.unwrap_or(Role::Behavior), path.display().to_string())];
    }
    let for_role = |role: Role| {
        let fits = |item: &&Item| {
            Some(role) == if has_roles { item.role } else { guess(item, leaf(&item.name)) }
        };
        let items: Vec<&Item> = readable().filter(fits).collect();
        let first = items
            .iter()
            .find(|item| is_called(leaf(&item.name), TIME).is_some())
            .or(items.first())?;
        let alike = items
            .iter()
            .filter(|item| item.shape == first.shape)
            .map(|item| item.name.as_str());
        match (has_roles, role) {
            (true, _) if items.len() == 1 || role == Role::Trials => None,
            (false, Role::Behavior) => Some((role, source(&alike.collect::<Vec<_>>().join(",")))),
            _ => Some((role, source(&first.name))),
        }
    };
    Role::ALL.into_iter().filter_map(for_role).collect()
}

fn guess(item: &Item, name: &str) -> Option<Role> {
    let name = name.to_lowercase();
    let says = |words: &[&str]| words.iter().any(|word| name.contains(word));
    let (rows, columns) = item.shape?;
    match rows.min(columns) {
        0 if rows > 0 => Some(Role::Spikes),
        _ if rows.max(columns) < 2 => None,
        4.. if says(&["spike", "count"]) => Some(Role::Counts),
        _ if says(&["spike"]) => Some(Role::Spikes),
        _ if says(&["feature", "power"]) => Some(Role::Fields),
        _ if says(&["lfp"]) => Some(Role::Lfp),
        _ if says(&["wideband", "voltage"]) => Some(Role::Wideband),
        2.. if says(&["trial"]) => Some(Role::Trials),
        _ if says(&["pos", "vel", "speed", "angle", "force", "kin", "behav"]) => {
            Some(Role::Behavior)
        }
        _ => ["x", "y", "z"]
            .contains(&name.as_str())
            .then_some(Role::Behavior),
    }
}
