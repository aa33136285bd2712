//! The file beside a model that lets a killed EM fit go on.

use std::cell::OnceCell;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, bail};
use fit::{Checkpoint, Init, Settings};
use recording::{Feedback, Grid, list};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::failure::InFile;
use crate::files::{beside, read_text};
use crate::interruption::traces;
use crate::output::Output;

const FORMAT: &str = "msdecode-checkpoint";
const FORMAT_VERSION: u64 = 1;
const SUFFIX: &str = ".checkpoint";

/// `MODEL.json.checkpoint`, for one fit.
pub struct CheckpointFile<'a> {
    path: PathBuf,
    /// The files that it must not replace.
    inputs: Vec<PathBuf>,
    /// What the settings came to, as the record of a run has them.
    resolved: Value,
    grid: &'a Grid,
    settings: &'a Settings,
    /// Left until it is needed, so that a short fit does not pay for checksums.
    identity: OnceCell<Value>,
    written: Instant,
}

impl<'a> CheckpointFile<'a> {
    /// The checkpoint beside `model`, for a fit whose settings came to the object `resolved`. It
    /// will replace none of the inputs.
    pub fn new(
        model: &Path,
        grid: &'a Grid,
        settings: &'a Settings,
        resolved: Value,
        inputs: Vec<PathBuf>,
    ) -> Self {
        Self {
            path: beside(model, SUFFIX),
            inputs,
            resolved,
            grid,
            settings,
            identity: OnceCell::new(),
            written: Instant::now(),
        }
    }

    /// Deletes a model's checkpoint, once the model is written. One that stays does no harm: it
    /// leads to the same model, or is refused.
    pub fn remove(model: &Path) {
        let _ = fs::remove_file(beside(model, SUFFIX));
    }

    /// What an earlier run of this same fit left.
    pub fn read(&self, feedback: &Feedback) -> Result<Option<Checkpoint>> {
        if !self.path.exists() {
            return Ok(None);
        }
        let checkpoint = self.parse(&read_text(&self.path)?).in_file(&self.path)?;
        let done = checkpoint
            .current
            .learning
            .as_ref()
            .map_or(0, |learning| learning.log_likelihood.len());
        let run = if checkpoint.run > 0 {
            format!(" of restart {}", checkpoint.run)
        } else {
            String::new()
        };
        feedback
            .note(format!("going on from {}, after iteration {done}{run}", self.path.display()));
        Ok(Some(checkpoint))
    }

    fn parse(&self, text: &str) -> Result<Checkpoint> {
        let file: Value = serde_json::from_str(text).unwrap_or_default();
        if file["format"] == FORMAT && file["format_version"] != FORMAT_VERSION {
            bail!(
                "the checkpoint is of another version of msdecode\n  help: use that one, or \
                 remove it to start afresh"
            );
        }
        let whole = file["format"] == FORMAT && file["sha256"] == text_checksum(&file["state"]);
        let (true, Some(saved), Ok(checkpoint)) =
            (whole, file["fit"].as_object(), serde_json::from_value(file["state"].clone()))
        else {
            bail!(
                "this is no checkpoint, or a damaged one\n  help: remove it to start afresh, or \
                 give -o another name"
            );
        };
        let differing = saved
            .iter()
            .filter(|(key, value)| self.identity()[key] != **value);
        let differing: Vec<_> = differing
            .map(|(key, value)| {
                if key.ends_with("data") {
                    format!("the {key}")
                } else {
                    format!("{key} (was {value})")
                }
            })
            .collect();
        if !differing.is_empty() {
            bail!(
                "the checkpoint is of a fit that differs in {}\n  help: run that fit to finish \
                 it, remove the checkpoint to start afresh, or give -o another name",
                list(differing)
            );
        }
        Ok(checkpoint)
    }

    /// Writes the checkpoint, if the last one is at least `interval` seconds old.
    pub fn write_if_due(&mut self, checkpoint: &Checkpoint, interval: f64) -> Result<()> {
        if self.written.elapsed().as_secs_f64() < interval {
            return Ok(());
        }
        let state = serde_json::to_value(checkpoint)?;
        let file = json!({
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "fit": self.identity(),
            "sha256": text_checksum(&state),
            "state": state,
        });
        let mut output = Output::new(&self.path, &self.inputs)?;
        output.write(format!("{file}\n").as_bytes())?;
        self.written = Instant::now();
        traces().keep(&self.path);
        output.finish()
    }

    /// All that the result depends on. Data count by their values, so a recording may be moved or
    /// renamed.
    fn identity(&self) -> &Value {
        self.identity.get_or_init(|| {
            let mut identity = self.resolved.clone();
            identity["shrinkage"] = json!(self.settings.shrinkage);
            identity["seed"] = json!(self.settings.em.seed);
            identity["selected data"] = json!(data_checksum(self.grid));
            if let Init::Model(filter) = &self.settings.em.init {
                identity["starting model's data"] = json!(text_checksum(&json!(filter)));
            }
            identity
        })
    }
}

fn text_checksum(value: &Value) -> String {
    format!("{:x}", Sha256::digest(value.to_string()))
}

fn data_checksum(grid: &Grid) -> String {
    let trials = grid
        .trials
        .as_ref()
        .map(|trials| [&trials.start, &trials.stop]);
    let layout = json!([
        grid.spikes.channels.names,
        grid.fields.channels.names,
        grid.fields.steps,
        trials
    ]);
    let mut hasher = Sha256::new_with_prefix(layout.to_string());
    for step in 0..grid.timeline.steps {
        let fired = grid.spikes.at(step);
        hasher.update(
            if grid.spikes.is_missing(step) {
                u32::MAX
            } else {
                fired.len() as u32
            }
            .to_le_bytes(),
        );
        for (unit, count) in fired {
            hasher.update(unit.to_le_bytes());
            hasher.update(count.to_le_bytes());
        }
    }
    for unit in 0..grid.spikes.channels.len() {
        for gap in grid.spikes.gaps(unit) {
            hasher.update(format!("{unit}:{gap:?};"));
        }
    }
    for value in grid.fields.values.iter().chain(&grid.behavior) {
        // NaN has many patterns of bits.
        hasher.update(if value.is_nan() { u64::MAX } else { value.to_bits() }.to_le_bytes());
    }
    format!("{:x}", hasher.finalize())
}
