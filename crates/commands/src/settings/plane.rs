//! The settings that say where a recording keeps the cursor and the trials' targets.

use serde::{Deserialize, Serialize};

/// The plane in which reaches are made.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Plane {
    /// The two columns of the behavior that hold the position; none means `x` and `y`, else the
    /// first two.
    pub position: Vec<String>,
    /// The column of the trials that holds the target's position, or two with a coordinate each.
    pub goal: Vec<String>,
}

impl Default for Plane {
    fn default() -> Self {
        Self { position: Vec::new(), goal: vec!["target".to_owned()] }
    }
}

impl Plane {
    pub(crate) fn plane(&self) -> experiments::Plane {
        experiments::Plane { position: self.position.clone(), goal: self.goal.clone() }
    }
}
