//! The tables of `crossval`, also with `--per-fold`, `--chance` and `--train`: scores by decoder.

use numerics::significance::Alternative;
use recording::{Result, fail, list};

use super::kind::Kind;
use crate::figure::{Figure, Mark, Panel, Value};
use crate::scores::{Scores, panels};
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Sample, Unit, keys, unit};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    layout: &tables::CROSSVAL,
    heeds: &["measure", "versus"],
    summarize,
    figures,
};

const SINGLE_SCALE: [&str; 2] = ["ppf", "kf"];

/// With `--train` nothing is fitted between folds, so there is no shared training data to correct
/// for.
const BLOCK: Unit = Unit {
    name: "test block",
    column: "fold",
    caveat: "all blocks come from one recording and one fixed model, so bounds and tests hold for \
             those alone",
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
    let unit = unit(rows, within)?;
    let measure = &settings.measure;
    let mut lines = Vec::new();
    for (texts, rows) in rows.groups(columns)? {
        let baselines = baselines(rows.distinct("decoder")?, settings)?;
        for (decoder, own) in rows.split("decoder")? {
            let mut others = Vec::new();
            if !baselines.contains(&decoder) {
                for &name in &baselines {
                    others.push((name, Sample::new(&rows.with("decoder", name)?, measure, unit)?));
                }
            }
            if measure == "cc" && rows.has("chance_cc") {
                others.push(("chance", Sample::new(&own, "chance_cc", unit)?));
            }
            let sample = Sample::new(&own, measure, unit)?;
            let keys = [keys(columns, &texts), keys(&["decoder"], &[decoder])].concat();
            let line = Line::new(keys, measure, &sample);
            lines.extend(line.against_each(&sample, &others, Alternative::TwoSided));
        }
    }
    Ok(lines)
}

/// The decoder of `--versus`; else the single-scale ones, if there is another beside them; else the
/// first.
pub(super) fn baselines<'a>(
    decoders: Vec<&'a str>,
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
        None => Ok(decoders.into_iter().take(1).collect()),
    }
}

fn figures(rows: &Rows, settings: &FigureSettings) -> Result<Vec<Figure>> {
    let (_, within) = design(rows);
    let scores = Scores::new(rows, &settings.measure, within)?;
    let several = rows.split("recording")?.len() > 1;
    let with_errors = !several && scores.column == "cc" && rows.has("cc_sem");
    let caption = match with_errors {
        true => "Means over the folds of one recording, ± one standard error.".to_owned(),
        false => scores.bounds(rows)?,
    };
    let panels = bars(rows, ("target", "Target"), scores, with_errors)?;
    let mut figures = vec![Figure::new("targets", "Scores by decoder", panels).caption(caption)];
    if several {
        let (unit, caption) = match rows.has("fold") {
            true => (within, "Means over targets, with 95% confidence bounds over folds."),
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
                value = Value { low: value.y - error, high: value.y + error, ..value };
            }
            panel.add_at(Mark::Bars, keys[1], keys[0], value);
        }
        Ok(panel)
    })
}
