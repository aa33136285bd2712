//! The tables of `crossval`, also with `--per-fold`, `--chance` and `--train`: scores by decoder.

use numerics::significance::Alternative;
use recording::{Result, fail, list};

use super::Kind;
use crate::figure::{Figure, Mark, Panel, Value};
use crate::plot::{FigureSettings, Scores, panels};
use crate::summary::{Line, Sample, SummarySettings, Unit, keys, unit};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    name: "crossval",
    columns: &["recording", "decoder", "target"],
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

fn summarize(rows: &Rows, settings: &SummarySettings) -> Result<Vec<Line>> {
    let (columns, within): (&[&str], _) = if rows.has("train") {
        (&["train"], BLOCK)
    } else {
        (&[], Unit::FOLD)
    };
    let unit = unit(rows, within)?;
    let measure = &settings.measure;
    let mut lines = Vec::new();
    for (texts, rows) in rows.groups(columns)? {
        let decoders = rows.split("decoder")?;
        let baselines = baselines(decoders.iter().map(|(name, _)| *name).collect(), settings)?;
        for (decoder, own) in &decoders {
            let mut others = Vec::new();
            for &name in baselines.iter().filter(|_| !baselines.contains(decoder)) {
                others.push((name, Sample::new(&rows.with("decoder", name)?, measure, unit)?));
            }
            if measure == "cc" && rows.has("chance_cc") {
                others.push(("chance", Sample::new(own, "chance_cc", unit)?));
            }
            let sample = Sample::new(own, measure, unit)?;
            let line = Line::new(
                [keys(columns, &texts), keys(&["decoder"], &[decoder])].concat(),
                measure,
                &sample,
            );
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
    let (columns, within): (&[&str], _) = if rows.has("train") {
        (&["train"], BLOCK)
    } else {
        (&[], Unit::FOLD)
    };
    let scores = Scores::new(rows, &settings.measure, within)?;
    let several = rows.split("recording")?.len() > 1;
    let with_errors = !several && scores.column == "cc" && rows.has("cc_sem");
    let bars = |column: &str, x_label: &str, scores: Scores| {
        panels(rows, columns, |texts, rows| {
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
    };
    let caption = match with_errors {
        true => "Means over the folds of one recording, ± one standard error.".to_owned(),
        false => scores.bounds(rows)?,
    };
    let mut figures = vec![
        Figure::new("targets", "Scores by decoder", bars("target", "Target", scores)?)
            .caption(caption),
    ];
    if several {
        let own = Scores {
            unit: if rows.has("fold") { within } else { Unit::RECORDING },
            ..scores
        };
        let bounds = if rows.has("fold") {
            ", with 95% confidence bounds over folds"
        } else {
            ""
        };
        let figure =
            Figure::new("recordings", "Scores by recording", bars("recording", "Recording", own)?);
        figures.push(figure.caption(format!("Means over targets{bounds}.")));
    }
    Ok(figures.into_iter().map(Figure::shared_y).collect())
}
