//! The table of one shard. It is an ordinary table; the key `part` of its sidecar says how it joins
//! the others.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::failure::InFile;
use crate::files::{Checksums, beside, read_text};
use crate::identity::{Identity, Input, Place};
use crate::shard::Shard;

/// What the sidecar of a shard's table says under the key `part`.
#[derive(Serialize, Deserialize)]
pub struct Part {
    /// See [`Part::FORMAT_VERSION`].
    pub format_version: u64,
    /// The run that it is a share of.
    pub identity: Identity,
    /// Which share it is.
    pub shard: Shard,
    /// Empty, like the file, if the shard has no recording to show.
    pub columns: Vec<String>,
    /// The files of each recording that was read, by its number.
    pub read: BTreeMap<usize, Vec<Input>>,
    /// The error of each recording that failed.
    pub failed: BTreeMap<usize, String>,
    /// The place of each job and the length of its text, in the order of the file, which ends with
    /// them.
    pub jobs: Vec<(Place, u64)>,
    /// The sums of each recording's scores by fold, by its number, if they are whole.
    #[serde(default)]
    pub folds: BTreeMap<usize, String>,
    /// The checksum of the table.
    pub sha256: String,
}

impl Part {
    /// The format that this release writes, and the latest that it reads.
    pub const FORMAT_VERSION: u64 = 1;

    /// Checks that a part is whole, and gives it with the rest of its sidecar.
    pub fn read(path: &Path, checksums: &Checksums) -> Result<(Self, Value)> {
        const AGAIN: &str = "\n  help: run its shard again";
        let name = path.display();
        let sidecar_path = beside(path, ".json");
        ensure!(
            path.is_file(),
            "{name}: this part is missing\n  help: check the path, or run its shard"
        );
        ensure!(
            sidecar_path.is_file(),
            "{name}: its sidecar {} is missing{AGAIN}",
            sidecar_path.display()
        );
        let damaged = |error| {
            anyhow!("{}: it is cut short or damaged: {error}{AGAIN}", sidecar_path.display())
        };
        let mut sidecar: Value =
            serde_json::from_str(&read_text(&sidecar_path)?).map_err(damaged)?;
        let Some(part) = sidecar
            .as_object_mut()
            .and_then(|keys| keys.shift_remove("part"))
        else {
            bail!(
                "{name}: this table is not a shard\n  help: parts are made with --shard I/N -o \
                 PART.csv"
            );
        };
        if part["format_version"]
            .as_u64()
            .is_some_and(|version| version > Self::FORMAT_VERSION)
        {
            return Err(anyhow!(
                "this part is of a later format\n  help: use the release that made it"
            ))
            .in_file(path);
        }
        let part: Self = serde_json::from_value(part).map_err(damaged)?;
        let whole = part.shard.is_valid() && checksums.of(path).as_ref() == Some(&part.sha256);
        ensure!(whole, "{name}: shard {} is cut short or was changed{AGAIN}", part.shard);
        Ok((part, sidecar))
    }

    /// Whether no recording failed, and this shard of `run` would write the same from these
    /// recordings as they are now.
    pub fn is_current(
        &self,
        run: &Identity,
        recordings: &[PathBuf],
        shard: Shard,
        checksums: &Checksums,
    ) -> bool {
        let unchanged = |input: &Input| checksums.of(Path::new(&input.path)) == input.sha256;
        let same_recording = |(&number, inputs): (&usize, &Vec<Input>)| {
            let first = recordings.get(number).zip(inputs.first());
            first.is_some_and(|(path, input)| path.to_string_lossy() == input.path)
                && inputs.iter().all(unchanged)
        };
        // The settings name the shared inputs, so it is enough that those files have not changed.
        let run = Identity { inputs: self.identity.inputs.clone(), ..run.clone() };
        self.shard == shard
            && self.failed.is_empty()
            && self.identity.difference(&run).is_none()
            && run.inputs.iter().all(unchanged)
            && self.read.iter().all(same_recording)
    }
}
