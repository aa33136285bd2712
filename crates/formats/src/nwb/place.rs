//! Where a series is filed, which says what it is. Links can file it in several places.

use std::collections::BTreeMap;

use super::series::{is_series, type_of};
use crate::contents::Role;
use crate::h5::Node;

/// The containers that the schema keeps for behavior.
pub(super) const BEHAVIORAL: [&str; 5] = [
    "Position",
    "CompassDirection",
    "BehavioralTimeSeries",
    "EyeTracking",
    "PupilTracking",
];

/// The groups that hold a series.
#[derive(Default)]
pub(super) struct Place {
    /// The path and the type of each.
    holders: Vec<(String, String)>,
}

impl Place {
    pub fn of_members(holder: &Node) -> Self {
        Self { holders: vec![(holder.path_of(""), type_of(holder))] }
    }

    /// The places of all series in these groups, by their identity.
    pub fn of_all<'a>(groups: impl Iterator<Item = &'a Node>) -> BTreeMap<String, Self> {
        let mut places = BTreeMap::<String, Self>::new();
        for group in groups {
            for member in group.members().unwrap_or_default() {
                if let Some(series) = group.group(&member).ok().flatten().filter(is_series) {
                    let place = places.entry(series.identity()).or_default();
                    place.holders.extend(Self::of_members(group).holders);
                }
            }
        }
        places
    }

    pub fn is_in(&self, container: &str) -> bool {
        self.holders.iter().any(|(_, kind)| kind == container)
    }

    /// What was presented to the subject is no measurement of it.
    fn is_stimulus(&self) -> bool {
        self.holders
            .iter()
            .all(|(path, _)| path.starts_with("stimulus/"))
    }

    /// Whether a series of this type is behavior here.
    pub fn is_behavior(&self, kind: &str) -> bool {
        let in_module = self
            .holders
            .iter()
            .any(|(path, _)| path.starts_with("processing/behavior/"));
        let is_behavior = kind == "SpatialSeries"
            || BEHAVIORAL.iter().any(|container| self.is_in(container))
            || (in_module && kind == "TimeSeries");
        is_behavior && !self.is_in("BehavioralEvents") && !self.is_stimulus()
    }

    /// What an electrical series of this name and rate is here.
    pub fn voltage_role(&self, name: &str, rate: f64) -> Option<Role> {
        if self.is_stimulus() || name.to_uppercase().contains("NIDQ") {
            None
        } else if self.is_in("LFP") {
            Some(Role::Lfp)
        } else if self.is_in("FilteredEphys") {
            None
        } else {
            Some(Role::of_voltage(rate))
        }
    }
}
