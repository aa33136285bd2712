//! The table of `sweep addition`: what the added channels gain over the base alone.

use numerics::significance::Alternative;
use recording::{Result, fail};

use super::kind::Kind;
use crate::figure::{Figure, Mark, Panel, Value};
use crate::scores::{Scores, mean, meaning, panels};
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Sample, Unit, has_folds, keys, unit_in_time};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    layout: &tables::ADDITION,
    heeds: &["measure", "curves"],
    summarize,
    figures,
};

fn summarize(rows: &Rows, settings: &SummarySettings) -> Result<Vec<Line>> {
    gains(rows, &["adding", "base"], settings)
}

/// A curve's gain over its start, for each combination of `columns`. The test is one-sided (Hsieh
/// et al. 2019).
pub(super) fn gains(
    rows: &Rows,
    columns: &[&str],
    settings: &SummarySettings,
) -> Result<Vec<Line>> {
    let unit = unit_in_time(rows, &settings.measure, Unit::FOLD)?;
    let measure = &settings.measure;
    let mut lines = Vec::new();
    for (texts, curve) in rows.groups(columns)? {
        let start = Sample::new(&curve.with("added", "0")?, measure, unit)?;
        for (added, point) in ends(&curve, settings)? {
            let sample = Sample::new(&point, measure, unit)?;
            let line = Line::new(
                [keys(columns, &texts), keys(&["added"], &[added])].concat(),
                measure,
                &sample,
            );
            lines.push(if added == "0" {
                line
            } else {
                line.against("added 0", &sample, &start, Alternative::Greater)
            });
        }
    }
    Ok(lines)
}

/// The last of the [`points`] of an addition curve, or all with `--curves`.
pub(super) fn ends<'a>(
    curve: &Rows<'a>,
    settings: &SummarySettings,
) -> Result<Vec<(&'a str, Rows<'a>)>> {
    let mut points = points(curve, "added", settings)?;
    Ok(points.split_off(if settings.curves { 0 } else { points.len().saturating_sub(1) }))
}

/// The points of a curve in the order of `column`: those that the most recordings reach, or all
/// with `--curves`.
pub(super) fn points<'a>(
    curve: &Rows<'a>,
    column: &str,
    settings: &SummarySettings,
) -> Result<Vec<(&'a str, Rows<'a>)>> {
    let mut points = Vec::new();
    for (text, rows) in curve.split(column)? {
        let place = rows.numbers(column)?[0];
        if place.is_nan() {
            fail!(Malformed, "a row has no `{column}`"; "give the table as msdecode wrote it");
        }
        points.push((place, rows.split("recording")?.len(), text, rows));
    }
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let most = points.iter().map(|point| point.1).max();
    points.retain(|point| settings.curves || Some(point.1) == most);
    Ok(points
        .into_iter()
        .map(|(_, _, text, rows)| (text, rows))
        .collect())
}

/// The curves and the gains of Hsieh et al. 2019, figures 6 and 7.
fn figures(rows: &Rows, settings: &FigureSettings) -> Result<Vec<Figure>> {
    let scores = Scores::in_time(rows, &settings.measure, Unit::FOLD)?;
    let within = if has_folds(rows, scores.column)? {
        Unit::FOLD
    } else {
        Unit::CHANNEL_SET
    };
    let mut curves = Vec::new();
    let mut gains = Vec::new();
    for (adding, rows) in rows.split("adding")? {
        let mut panel = curve_panel(adding, "", scores);
        for (base, curve) in rows.split("base")? {
            scores.curve(&mut panel, &base_name(base), &curve, "added")?;
        }
        curves.push(panel);
        gains.push(gains_by_recording(adding, &rows, scores, within)?);
    }
    let across = if scores.unit == Unit::RECORDING {
        " Those of (mean) are over recordings."
    } else {
        ""
    };
    let of_curves = format!("At 0 the base channels decode alone. {}", scores.caption(rows)?);
    let of_gains = format!(
        "{GAIN} Means with 95% confidence bounds over a recording's {}s: {}.{across}",
        within.name,
        meaning(within)
    );
    Ok(vec![
        Figure::new("curves", "Channel addition", curves)
            .shared_y()
            .caption(of_curves),
        Figure::new("gains", "Gain from the added channels", gains)
            .shared_y()
            .caption(of_gains),
    ])
}

fn gains_by_recording(adding: &str, rows: &Rows, scores: Scores, within: Unit) -> Result<Panel> {
    let mut panel = gain_panel(adding, "Recording", scores);
    for (keys, curve) in rows.groups(&["recording", "base"])? {
        let gain = final_gain(&curve, Scores { unit: within, ..scores })?;
        panel.add_at(Mark::Bars, &base_name(keys[1]), keys[0], gain);
    }
    if scores.unit == Unit::RECORDING {
        for (base, curve) in rows.split("base")? {
            panel.add_at(Mark::Bars, &base_name(base), "(mean)", final_gain(&curve, scores)?);
        }
    }
    Ok(panel)
}

/// What a legend calls a base of this size.
pub(super) fn base_name(base: &str) -> String {
    format!("{base} base channels")
}

pub(super) const GAIN: &str = "The gain is the end of a curve minus its start.";

/// `base` is the number of base channels, or empty.
fn title(adding: &str, base: &str) -> String {
    let (added, other) = if adding == "spikes" {
        ("Spikes", "field")
    } else {
        ("Fields", "spike")
    };
    if base.is_empty() {
        format!("{added} added to {other}s")
    } else {
        format!("{added} added to {base} {other} channels")
    }
}

pub(super) fn curve_panel(adding: &str, base: &str, scores: Scores) -> Panel {
    let x_label = if adding == "spikes" {
        "Spike channels added"
    } else {
        "Field channels added"
    };
    Panel::new(title(adding, base), x_label, scores.label())
}

pub(super) fn gain_panel(adding: &str, x_label: &str, scores: Scores) -> Panel {
    Panel::new(title(adding, ""), x_label, format!("Gain in {}", scores.column))
}

/// The gain that the summary gives for this curve.
pub(super) fn final_gain(curve: &Rows, scores: Scores) -> Result<Value> {
    let start = scores.sample(&curve.with("added", "0")?)?;
    match points(curve, "added", &SummarySettings::default())?.pop() {
        Some((_, end)) => Ok(mean(&scores.sample(&end)?.minus(&start))),
        None => Ok(f64::NAN.into()),
    }
}

/// A panel for each direction and base, with a curve for each text of `column`.
pub(super) fn curves_by(rows: &Rows, column: &str, scores: Scores) -> Result<Vec<Panel>> {
    panels(rows, &["adding", "base"], |texts, rows| {
        let mut panel = curve_panel(texts[0], texts[1], scores);
        for (name, curve) in rows.split(column)? {
            scores.curve(&mut panel, name, &curve, "added")?;
        }
        Ok(panel)
    })
}
