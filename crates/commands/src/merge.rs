//! `merge`: the tables of all shards of a run, joined into the table that one process would have
//! written.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use batch::{Merger, beside};

use crate::context::Context;
use crate::driver::folds;
use crate::driver::widen;

/// Joins parts, given in any order. If any is missing or wrong, each fault is reported and nothing
/// is written.
pub fn run(parts: &[PathBuf], output: Option<&Path>, context: &Context) -> Result<()> {
    context.begin("merge", &())?;
    let mut inputs = parts.to_vec();
    inputs.extend(parts.iter().map(|path| beside(path, ".json")));
    let mut table = context.table(output, &inputs)?;
    let merger = match Merger::new(parts, &context.feedback) {
        Ok(merger) => merger,
        Err(errors) => {
            errors.iter().for_each(|error| context.report(error));
            bail!("nothing was merged\n  help: give each shard of one run once");
        }
    };
    for error in merger.failures().values() {
        context.report(&anyhow!("{error}"));
    }
    merger.write(&mut |stored, text| {
        let columns = widen::columns(stored);
        table.write_text(&columns, &widen::rows(&columns, text))
    })?;
    let recordings = merger.folds().into_iter();
    let sums = recordings.map(|(name, stored)| (name.to_owned(), folds::total(stored)));
    table.set_folds(folds::for_record(merger.columns(), sums.collect(), &context.feedback));
    context.deliver_notes(None);
    table.finish_with(|_| Ok(merger.provenance()))
}
