//! The record of a run: what was asked for, what that came to, and what was said on the way.

use serde_json::{Map, Value, json};

use crate::identity::{Identity, Input};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Grows while a command runs, and ends as the sidecar of its table.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Record {
    /// Such as `sweep addition`.
    pub command: String,
    /// The preset that settings were taken from.
    pub preset: Option<String>,
    /// The seed of every random draw.
    pub seed: u64,
    /// Every setting that can change the result, by the long name of its flag.
    pub settings: Map<String, Value>,
    /// The settings that are not at their built-in default.
    pub chosen: Vec<String>,
    /// The settings that took effect, where defaults depend on the recording or the decoder.
    pub resolved: Vec<Value>,
    /// The notes so far.
    pub notes: Vec<String>,
    /// The errors of the inputs that failed while the others went on.
    pub errors: Vec<String>,
}

impl Record {
    /// This run on recordings of these names, with the inputs that they all share.
    pub fn identity(&self, recordings: Vec<String>, inputs: Vec<Input>) -> Identity {
        Identity {
            program: format!("{VERSION} ({})", numerics::simd::Isa::current().name()),
            revision: Identity::REVISION,
            command: self.command.clone(),
            settings: self.settings.clone(),
            chosen: self.chosen.clone(),
            recordings,
            inputs,
        }
    }

    /// The contents of the sidecar of a table that was made from these files.
    pub fn provenance(&self, inputs: &[Input]) -> Value {
        json!({
            "version": VERSION,
            "command": self.command,
            "preset": self.preset,
            "settings": self.settings,
            "resolved": self.resolved,
            "seed": self.seed,
            "simd": numerics::simd::Isa::current().name(),
            "inputs": inputs,
            "notes": self.notes,
            "errors": self.errors,
        })
    }
}
