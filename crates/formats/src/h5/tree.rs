//! Finding one's way in a file whose layout is not ours.

use std::collections::VecDeque;
use std::ffi::CString;

use hdf5_sys::{h5l::H5Lget_val, h5p::H5P_DEFAULT};
use recording::{Result, fail};

use super::{Array, Node, damaged};

const MAX_GROUPS: usize = 50_000;

impl Node {
    /// The path from the root, without a slash at either end.
    pub fn path(&self) -> &str {
        self.prefix.trim_end_matches('/')
    }

    /// The last part of the path.
    pub fn own_name(&self) -> &str {
        self.path().rsplit('/').next().unwrap_or_default()
    }

    pub fn path_of(&self, member: &str) -> String {
        format!("{}{member}", self.prefix)
    }

    /// Whether a member is named here, even if it is a link that leads nowhere.
    pub fn holds(&self, member: &str) -> bool {
        self.group.link_exists(member)
    }

    /// This group and those below it, by path. Only groups that `enters` accepts are looked into.
    ///
    /// A group comes once, and under its own name rather than that of a link to it.
    pub fn descendants(&self, enters: impl Fn(&Node) -> bool) -> Result<Vec<Node>> {
        let mut direct = VecDeque::from([self.clone()]);
        let mut linked = VecDeque::new();
        let mut seen = Vec::new();
        let mut found = Vec::new();
        while let Some(node) = direct.pop_front().or_else(|| linked.pop_front()) {
            let info = node
                .group
                .loc_info()
                .map_err(|error| damaged(node.name(), &error))?;
            if seen.contains(&(info.fileno, info.token)) {
                continue;
            }
            seen.push((info.fileno, info.token));
            if seen.len() > MAX_GROUPS {
                fail!(
                    TooLarge,
                    "the file has more than {MAX_GROUPS} groups";
                    "copy the parts that you need to a new file"
                );
            }
            let members = if enters(&node) { node.members()? } else { Vec::new() };
            for member in members.iter().filter(|member| node.is_group(member)) {
                let queue = if node.is_link(member) { &mut linked } else { &mut direct };
                queue.extend(node.group(member)?);
            }
            found.push(node);
        }
        found.sort_by(|one, other| one.prefix.cmp(&other.prefix));
        Ok(found)
    }

    /// The same text for all paths that lead to one group, while its file is open.
    pub fn identity(&self) -> String {
        let info = self.group.loc_info();
        info.map(|info| format!("{} {:?}", info.fileno, info.token))
            .unwrap_or_default()
    }

    /// Only soft and external links have a value.
    pub(super) fn is_link(&self, member: &str) -> bool {
        let Ok(name) = CString::new(member) else { return false };
        // SAFETY: the group and `name` are alive, `sync` holds the library's lock, and HDF5 skips a
        // null output.
        hdf5::sync::sync(|| unsafe {
            H5Lget_val(self.group.id(), name.as_ptr(), std::ptr::null_mut(), 0, H5P_DEFAULT)
        }) >= 0
    }
}

impl Array {
    pub fn attribute(&self, name: &str) -> Result<Option<Array>> {
        let label = format!("the attribute {}/{name}", self.label);
        let names = self
            .container
            .attr_names()
            .map_err(|error| damaged(&label, &error))?;
        if !names.iter().any(|other| other == name) {
            return Ok(None);
        }
        let attribute = self
            .container
            .attr(name)
            .map_err(|error| damaged(&label, &error))?;
        Array::new((*attribute).clone(), None, label).map(Some)
    }

    /// An attribute that is one number.
    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        self.attribute(name)?
            .map(|array| array.only(array.numbers()?))
            .transpose()
    }

    /// An attribute that is one string.
    pub fn text(&self, name: &str) -> Result<Option<String>> {
        self.attribute(name)?
            .map(|array| array.only(array.strings()?))
            .transpose()
    }
}
