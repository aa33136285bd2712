//! The table of one shard. It is an ordinary table; the key `part` of its sidecar says how it joins
//! the others.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use clap::{CommandFactory, FromArgMatches};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::identity::{Identity, Input, Place};
use super::shard::Shard;
use crate::context::{Context, read_text};
use crate::failure::InFile;
use crate::{Cli, config, flags, table};

pub const FORMAT_VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
pub struct Part {
    pub format_version: u64,
    pub identity: Identity,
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
    pub sha256: String,
}

impl Part {
    /// Checks that a part is whole, and gives it with the rest of its sidecar.
    pub fn read(path: &Path, context: &Context) -> Result<(Self, Value)> {
        const AGAIN: &str = "\n  help: run its shard again";
        let name = path.display();
        let sidecar_path = table::beside(path, ".json");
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
            .is_some_and(|version| version > FORMAT_VERSION)
        {
            return Err(anyhow!(
                "this part is of a later format\n  help: use the release that made it"
            ))
            .in_file(path);
        }
        let part: Self = serde_json::from_value(part).map_err(damaged)?;
        let whole = part.shard.is_valid() && context.checksum(path).as_ref() == Some(&part.sha256);
        ensure!(whole, "{name}: shard {} is cut short or was changed{AGAIN}", part.shard);
        Ok((part, sidecar))
    }
}

/// Whether `part` is whole, has no failed recording, and is what `msdecode ARGUMENTS… --shard
/// INDEX/COUNT` would write from the inputs as they are now.
pub fn is_finished(part: &Path, arguments: &[OsString], index: usize, count: usize) -> bool {
    let check = || -> Result<bool> {
        let words = std::iter::once("msdecode".into())
            .chain(arguments.iter().cloned())
            .collect();
        let invocation = config::parse(flags::sources::add_to(Cli::command()), words)?;
        let context = Context::new(Cli::from_arg_matches(&invocation.matches)?.global, &invocation);
        let recordings: Vec<PathBuf> = invocation
            .innermost()
            .try_get_many("recordings")?
            .into_iter()
            .flatten()
            .cloned()
            .collect();
        let (part, _) = Part::read(part, &context)?;
        let unchanged = |input: &Input| context.checksum(Path::new(&input.path)) == input.sha256;
        let same_recording = |(&number, inputs): (&usize, &Vec<Input>)| {
            let first = recordings.get(number).zip(inputs.first());
            first.is_some_and(|(path, input)| path.to_string_lossy() == input.path)
                && inputs.iter().all(unchanged)
        };
        // The settings name the shared inputs, so it is enough that those files have not changed.
        let names = recordings
            .iter()
            .map(|path| super::name_among(&recordings, path))
            .collect();
        let identity = Identity {
            inputs: part.identity.inputs.clone(),
            ..context.identity(names, &[])
        };
        Ok(part.shard == Shard { index, count }
            && part.failed.is_empty()
            && part.identity.difference(&identity).is_none()
            && identity.inputs.iter().all(unchanged)
            && part.read.iter().all(same_recording))
    };
    check().unwrap_or(false)
}
