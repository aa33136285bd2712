//! The tables of `crossval`, also with `--per-fold`, `--chance` and `--train`: scores by decoder.

use numerics::significance::Alternative;
use recording::{Result, fail, list};

use super::kind::Kind;
use crate::figure::{Figure, Mark, Panel, Value};
use crate::scores::{Scores, panels};
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Limits, Line, Sample, Unit, has_folds, keys, unit_in_time};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    layout: &tables::CROSSVAL,
    heeds: &["measure", "versus"],
    summarize,
    figures,
};

const SINGLE_SCALE: [&str; 2] = ["ppf", "kf"];

/// With `--train` nothing is fitted between folds, but slow behavior ties a block to its
/// neighbours.
const BLOCK: Unit = Unit {
    name: "test block",
    column: "fold",
    caveat: "blocks are neighbours in time, so bounds and t are corrected as for folds, and hold \
             for this recording and model alone",
};

/// The columns that set conditions apart, and what one observation within a recording is.
fn design(rows: &Rows) -> (&'static [&'static str], Unit) {
    if rows.has("train") {
        (&["train"], BLOCK)
    } else {
        (&[], Unit::FOLD)
    }
}

fn summarize(rows: &Rows, settings: &SummarySettings) -> Result<Vec<Line>> {
    let (columns, within) = design(rows);
    let unit = unit_in_time(rows, &settings.measure, within)?;
    let measure = &settings.measure;
    let mut lines = Vec::new();
    for (texts, rows) in rows.groups(columns)? {
        let baselines = baselines(rows.distinct("decoder")?, &rows, settings)?;
        for (decoder, own) in rows.split("decoder")? {
            let mut others = Vec::new();
            if !baselines.contains(&decoder) {
                for &name in &baselines {
                    others.push((name, Sample::new(&rows.with("decoder", name)?, measure, unit)?));
                }
            }
            let sample = Sample::new(&own, measure, unit)?;
            let keys = [keys(columns, &texts), keys(&["decoder"], &[decoder])].concat();
            let line = Line::new(keys, measure, &sample);
            let has_chance = measure == "cc" && rows.has("chance_cc");
            if !has_chance || !others.is_empty() {
                lines.extend(
                    line.clone()
                        .against_each(&sample, &others, Alternative::TwoSided),
                );
            }
            if has_chance {
                lines.push(against_chance(line, &own)?);
            }
        }
    }
    Ok(lines)
}

/// The record has no folds of chance. One row, of one recording and target, has its own p.
fn against_chance(line: Line, rows: &Rows) -> Result<Line> {
    let unit = if rows.has("fold") { line.unit } else { Unit::RECORDING };
    let sample = Sample::new(rows, "cc", unit)?;
    let chance = Sample::new(rows, "chance_cc", unit)?;
    let line = line.against("chance", &sample, &chance, Alternative::TwoSided);
    if rows.count() == 1 && rows.has("p") && !rows.has("fold") {
        return Ok(line.tested("one-sided shift", rows.numbers("p")?[0]));
    }
    Ok(line)
}

/// The decoder of `--versus`; else the single-scale ones, if there is another beside them; else the
/// first that the run was asked for, or without a record the first of `decoders`.
pub(super) fn baselines<'a>(
    mut decoders: Vec<&'a str>,
    rows: &Rows,
    settings: &'a SummarySettings,
) -> Result<Vec<&'a str>> {
    let single: Vec<&str> = decoders
        .iter()
        .copied()
        .filter(|name| SINGLE_SCALE.contains(name))
        .collect();
    match settings.versus.as_deref() {
        Some(name) if decoders.contains(&name) => Ok(vec![name]),
        Some(name) => {
            fail!(
                Setting,
                "the table has no decoder `{name}`";
                "give --versus one of: {}", list(decoders)
            )
        }
        None if (1..decoders.len()).contains(&single.len()) => Ok(single),
        None => {
            let asked = rows.asked_decoders();
            decoders.sort_by_key(|label| {
                let name = label.split('+').next().unwrap_or_default();
                asked
                    .iter()
                    .position(|asked| asked == name)
                    .unwrap_or(asked.len())
            });
            decoders.truncate(1);
            Ok(decoders)
        }
    }
}

fn figures(rows: &Rows, settings: &FigureSettings) -> Result<Vec<Figure>> {
    let (_, within) = design(rows);
    let scores = Scores::in_time(rows, &settings.measure, within)?;
    let several = rows.split("recording")?.len() > 1;
    let has_folds = has_folds(rows, scores.column)?;
    let first = rows
        .texts("recording")?
        .first()
        .copied()
        .unwrap_or_default();
    let is_pooled = rows.record_of(first).is_some_and(|record| record.is_pooled);
    let with_errors =
        !is_pooled && !several && !has_folds && scores.column == "cc" && rows.has("cc_sem");
    let caption = match with_errors {
        true => {
            "Means over the folds of one recording, ± one standard error. Folds share training \
                 data, so that understates the uncertainty of the result."
                .to_owned()
        }
        false if is_pooled && !several => "Pooled over all test steps of one recording.".to_owned(),
        false => scores.bounds(rows)?,
    };
    let panels = bars(rows, ("target", "Target"), scores, with_errors)?;
    let mut figures = vec![Figure::new("targets", "Scores by decoder", panels).caption(caption)];
    if several {
        let (unit, caption) = match has_folds {
            true => (
                within,
                "Means over targets, with 95% confidence bounds over folds: they show \
                 the uncertainty of the result.",
            ),
            false => (Unit::RECORDING, "Means over targets."),
        };
        let panels = bars(rows, ("recording", "Recording"), Scores { unit, ..scores }, false)?;
        figures.push(Figure::new("recordings", "Scores by recording", panels).caption(caption));
    }
    Ok(figures.into_iter().map(Figure::shared_y).collect())
}

/// A bar for each decoder at each text of a column. `with_errors` takes the bounds from `cc_sem`.
fn bars(
    rows: &Rows,
    (column, x_label): (&str, &str),
    scores: Scores,
    with_errors: bool,
) -> Result<Vec<Panel>> {
    panels(rows, design(rows).0, |texts, rows| {
        let title = texts
            .first()
            .map_or_else(String::new, |train| format!("Fitted on {train}"));
        let mut panel = Panel::new(title, x_label, scores.label());
        for (keys, own) in rows.groups(&[column, "decoder"])? {
            let mut value = scores.mean(&own)?;
            if with_errors {
                let error = own.numbers("cc_sem")?[0];
                let (low, high) = Limits::of("cc").around(value.y, error);
                value = Value { low, high, ..value };
            }
            panel.add_at(Mark::Bars, keys[1], keys[0], value);
        }
        Ok(panel)
    })
}
