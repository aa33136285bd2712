//! `merge`: the tables of all shards of a run, joined into the table that one process would have
//! written.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use batch::{Checksums, InFile, Input, Part, Place, beside, read_span};
use commands::Context;
use serde_json::{Value, json};

use crate::flags::TableFlags;

/// Join the shards of a run into one table
#[derive(clap::Args)]
#[command(after_help = "The table has the bytes that the command gives without --shard. \
    Nothing is written if a shard is missing, doubled, cut short or from another run.")]
pub struct Args {
    /// Tables made with --shard I/N -o PART.csv, in any order, each with its PART.csv.json beside
    /// it
    #[arg(value_name = "PART", required = true)]
    parts: Vec<PathBuf>,
    #[command(flatten)]
    table: TableFlags,
}

struct Loaded<'a> {
    path: &'a Path,
    part: Part,
    sidecar: Value,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let sidecars = self.parts.iter().map(|path| beside(path, ".json"));
        let mut table = self.table.open(
            context,
            &self
                .parts
                .iter()
                .cloned()
                .chain(sidecars)
                .collect::<Vec<_>>(),
        )?;
        let parts = self.load(context)?;
        // As in one process, a recording gives all of its rows or none.
        let failed: BTreeMap<_, _> = parts
            .iter()
            .flat_map(|loaded| &loaded.part.failed)
            .collect();
        failed
            .values()
            .for_each(|error| context.report(&anyhow!("{error}")));
        let mut spans: BTreeMap<Place, (&Loaded, u64, u64)> = BTreeMap::new();
        for loaded @ Loaded { path, part, .. } in &parts {
            let mut end = path.metadata().in_file(path)?.len();
            for &(place, length) in part.jobs.iter().rev() {
                let start = end
                    .checked_sub(length)
                    .filter(|_| !spans.contains_key(&place));
                end = start
                    .ok_or_else(|| anyhow!("its sidecar is damaged\n  help: run its shard again"))
                    .in_file(path)?;
                spans.insert(place, (loaded, end, length));
            }
            if part
                .read
                .keys()
                .any(|recording| !failed.contains_key(recording))
            {
                table.write_text(&part.columns, &[]).in_file(path)?;
            }
        }
        for (_, (Loaded { path, part, .. }, offset, length)) in spans
            .into_iter()
            .filter(|((recording, ..), _)| !failed.contains_key(recording))
        {
            let text = File::open(path)
                .and_then(|file| read_span(&file, offset, length))
                .in_file(path)?;
            table.write_text(&part.columns, &text)?;
        }
        context.deliver_notes(None);
        table.finish_with(|_| Ok(provenance(&parts)))
    }

    /// The parts in the order of their shards; or an error, after each thing that is wrong has been
    /// reported.
    fn load(&self, context: &Context) -> Result<Vec<Loaded<'_>>> {
        let mut parts = Vec::new();
        for path in &self.parts {
            match Part::read(path, &Checksums::default()) {
                Ok((part, sidecar)) => parts.push(Loaded { path, part, sidecar }),
                Err(error) => context.report(&error),
            }
        }
        parts.sort_by_key(|loaded| loaded.part.shard.index);
        check(&parts, context);
        if !context.errors().is_empty() {
            bail!("nothing was merged\n  help: give each shard of one run once");
        }
        Ok(parts)
    }
}

/// Reports the parts that do not belong, and the shards that are not there.
fn check(parts: &[Loaded], context: &Context) {
    let Some(first) = parts.first() else { return };
    let count = first.part.shard.count;
    let mut shards: BTreeMap<usize, &Path> = BTreeMap::new();
    let mut read: BTreeMap<usize, (&Path, &[Input])> = BTreeMap::new();
    for Loaded { path, part, .. } in parts {
        let other_count = || {
            (part.shard.count != count)
                .then(|| format!("it is one of {}, not {count}", part.shard.count))
        };
        let setting = part
            .identity
            .difference(&first.part.identity)
            .or_else(other_count);
        let difference = setting
            .map(|difference| (first.path, difference))
            .or_else(|| {
                part.read.iter().find_map(|(&recording, inputs)| {
                    let (other, known) = *read.entry(recording).or_insert((path, inputs));
                    let paths = recording::list(inputs.iter().map(|input| &input.path));
                    (!Input::same(inputs, known))
                        .then(|| (other, format!("its input differs: {paths}")))
                })
            });
        let name = path.display();
        if let Some((other, difference)) = difference {
            context.report(&anyhow!(
                "{name}: it is from another run than {}: {difference}",
                other.display()
            ));
        } else if let Some(twin) = shards.insert(part.shard.index, path) {
            context.report(&anyhow!(
                "{name}: shard {} is doubled: it is also {}",
                part.shard,
                twin.display()
            ));
        } else if let Some(caveat) = part.identity.caveat(&first.part.identity) {
            context.feedback.note(caveat);
        }
    }
    if shards.len() < count {
        let missing = (1..=count)
            .filter(|index| !shards.contains_key(index))
            .map(|index| format!("{index}/{count}"));
        context.report(&anyhow!("shards are missing: {}", recording::list(missing)));
    }
}

/// The sidecar of the whole run, so that what reads it sees the sweep and not the merge.
fn provenance(parts: &[Loaded]) -> Value {
    let mut whole = parts
        .first()
        .and_then(|first| first.sidecar.as_object().cloned())
        .unwrap_or_default();
    for key in ["resolved", "inputs", "notes", "errors"] {
        let mut seen = std::collections::HashSet::new();
        let items = parts
            .iter()
            .filter_map(|loaded| loaded.sidecar[key].as_array())
            .flatten();
        whole.insert(
            key.into(),
            items
                .filter(|item| seen.insert(item.to_string()))
                .cloned()
                .collect(),
        );
    }
    let describe = |Loaded { path, part, .. }: &Loaded| json!({"path": path.to_string_lossy(), "sha256": part.sha256, "program": part.identity.program});
    whole.insert("merged".into(), parts.iter().map(describe).collect());
    whole.into()
}
