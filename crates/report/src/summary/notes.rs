//! What a reader must know beside a summary: missing tests, and comparisons that are not fair.

use recording::{Result, list};
use tables::Layout;

use crate::copies::counted_once;
use crate::record::Step;
use crate::statistics::has_folds;
use crate::table::{Rows, Table};

/// The tables whose records keep folds, and the commands that make them.
const WITH_FOLDS: [(&Layout, &str); 6] = [
    (&tables::CROSSVAL, "crossval"),
    (&tables::ADDITION, "sweep addition"),
    (&tables::BANDS, "sweep bands"),
    (&tables::OVERLAP, "sweep overlap"),
    (&tables::DROPPING, "sweep dropping"),
    (&tables::FEATURES, "sweep features"),
];

/// Why the rows of one recording have no test, and what to run.
pub(super) fn untested(rows: &Rows, layout: &Layout, measure: &str) -> Result<Option<String>> {
    let Some((_, command)) = WITH_FOLDS.iter().find(|(known, _)| *known == layout) else {
        return Ok(None);
    };
    let [recording] = rows.distinct("recording")?[..] else {
        return Ok(None);
    };
    let record = rows.record_of(recording);
    if has_folds(rows, measure)? {
        let unchecked = "this table comes without its record, so heed the run's own notes on drift \
                         and on steps before you rely on these bounds and tests";
        return Ok(record.is_none().then(|| unchecked.to_owned()));
    }
    if record.is_some_and(|record| record.is_shard) {
        return Ok(Some(
            "no p: this table is one shard of a run; `msdecode merge` them all".to_owned(),
        ));
    }
    let mut run = format!("run `msdecode {command}` with `-o FILE.csv`");
    let cause = match record {
        Some(record) if record.is_pooled => {
            run += " and without --pooled";
            "pooled scores are no means over folds"
        }
        Some(record) if !record.folds.is_empty() => {
            "the folds in the record beside this table do not match its rows"
        }
        _ => "this table comes without them",
    };
    let other = if layout == &tables::CROSSVAL { "; or use --per-fold" } else { "" };
    Ok(Some(format!(
        "no p and no bounds over time: one recording is tested across its folds, and {cause}; \
         {run}, and keep FILE.csv.json beside the table{other}"
    )))
}

/// Shifts test each target by itself, so a mean over targets has no p.
pub(super) fn chance_by_target(rows: &Rows, measure: &str) -> Result<Option<String>> {
    let applies = measure == "cc"
        && ["recording", "target", "chance_cc", "p"]
            .iter()
            .all(|name| rows.has(name))
        && !rows.has("fold")
        && rows.distinct("recording")?.len() == 1
        && rows.distinct("target")?.len() > 1;
    Ok(applies.then(|| "each target has its own p against chance: see --by target".to_owned()))
}

/// What must be read with any result of a table: copies of data, unequal steps, and the notes of
/// its run that qualify its scores.
pub fn cautions(table: &Table) -> Result<Vec<String>> {
    let (rows, copies) = counted_once(&table.rows().sorted())?;
    Ok([table.notes(), &copies, &unequal_steps(&rows)?].concat())
}

/// Names the decoders of a recording that ran at different steps.
pub(super) fn unequal_steps(rows: &Rows) -> Result<Vec<String>> {
    let mut notes = Vec::new();
    if !rows.has("recording") || !rows.has("decoder") {
        return Ok(notes);
    }
    for (recording, own) in rows.split("recording")? {
        let Some(record) = rows.record_of(recording) else { continue };
        let mut steps = Vec::new();
        for label in own.distinct("decoder")? {
            let is_its = |step: &&Step| {
                label.split('+').next() == Some(step.decoder.as_str())
                    && step.recording.as_ref().is_none_or(|name| name == recording)
            };
            steps.extend(
                record
                    .steps
                    .iter()
                    .find(is_its)
                    .map(|step| (label, step.seconds)),
            );
        }
        notes.extend(steps_note(&steps));
    }
    Ok(notes)
}

/// The note for decoders, each with its step in seconds, if their steps differ.
pub fn steps_note(steps: &[(&str, f64)]) -> Option<String> {
    let milliseconds = |seconds: f64| (seconds * 1e6).round() / 1e3;
    let first = milliseconds(steps.first()?.1);
    if steps.iter().all(|step| milliseconds(step.1) == first) {
        return None;
    }
    let each = steps
        .iter()
        .map(|&(decoder, step)| format!("{decoder} at {} ms", milliseconds(step)));
    Some(format!(
        "the decoders ran at different steps ({}), and the step alone changes a score; for a fair \
         comparison give crossval one --step",
        list(each)
    ))
}
