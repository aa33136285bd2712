//! The table of `sweep dimension`: principal modes, their distances, and the dimension that the
//! data support.

mod clusters;
mod diagram;
mod figures;

use numerics::significance::Alternative;
use numerics::stats;
use recording::Result;

use self::clusters::{Cluster, Mode, Place};
use self::diagram::{Diagram, Diagrams, conditions};
use super::Kind;
use crate::summary::{Line, Sample, SummarySettings, Unit, keys, unit};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    name: "dimension",
    columns: &["recording", "signals", "dimension", "fold", "mode", "real", "imaginary"],
    summarize,
    figures: figures::figures,
};

/// The scores of a whole fit, with their labels.
const SCORES: [(&str, &str); 3] = [
    ("cc", "Behavior, cc"),
    ("spike_pp", "Next spikes, 2·AUC − 1"),
    ("field_cc", "Next fields, cc"),
];

fn summarize(rows: &Rows, settings: &SummarySettings) -> Result<Vec<Line>> {
    let diagrams = Diagrams::new(rows)?;
    let mut lines = Vec::new();
    for diagram in &diagrams.each {
        lines.extend(dimensions(diagram, settings.curves)?);
        lines.extend(principal_modes(diagram, diagrams.step));
    }
    for (at, first) in diagrams.each.iter().enumerate() {
        for second in &diagrams.each[at + 1..] {
            lines.extend(distances(first, second, &diagrams)?);
        }
    }
    lines.extend(perturbations(rows)?);
    Ok(lines)
}

/// A fit's scores stand in each of its rows, so its first mode stands for it.
fn fits<'a>(rows: &Rows<'a>) -> Result<Rows<'a>> {
    rows.with("mode", "1")
}

/// The smallest dimension whose score comes within one standard error of the best, or within 1% of
/// it.
fn suggested<'a>(rows: &Rows<'a>, score: &str) -> Result<Option<&'a str>> {
    let mut points = Vec::new();
    for (name, point) in fits(rows)?.split("dimension")? {
        let scores = Sample::new(&point, score, Unit::FOLD)?.observations();
        points.push((
            name,
            point.numbers("dimension")?[0],
            stats::mean(&scores),
            stats::standard_error(&scores),
        ));
    }
    let best = points
        .iter()
        .filter(|point| !point.2.is_nan())
        .max_by(|a, b| a.2.total_cmp(&b.2));
    let Some(&(_, _, best, error)) = best else { return Ok(None) };
    let enough = points
        .iter()
        .filter(|point| point.2 >= best - error.max(0.01 * best.abs()));
    Ok(enough
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map(|point| point.0))
}

fn dimensions(diagram: &Diagram, curves: bool) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for (score, _) in SCORES {
        let Some(suggested) = suggested(&diagram.rows, score)? else {
            continue;
        };
        for (dimension, point) in fits(&diagram.rows)?.split("dimension")? {
            let keys = keys(
                &["recording", "signals", "dimension"],
                &[diagram.recording, &diagram.name, dimension],
            );
            let measure = if dimension == suggested {
                format!("{score} at the suggested dimension")
            } else {
                score.to_owned()
            };
            if curves || dimension == suggested {
                lines.push(Line::new(keys, &measure, &Sample::new(&point, score, Unit::FOLD)?));
            }
        }
    }
    Ok(lines)
}

fn in_fold(cluster: &Cluster, fold: usize) -> impl Iterator<Item = &Mode> + Clone {
    cluster.members.iter().filter(move |mode| mode.fold == fold)
}

/// Each fold's centroid is one observation.
fn principal_modes(diagram: &Diagram, step: f64) -> Vec<Line> {
    let mut lines = Vec::new();
    for (number, cluster) in (1..).zip(&diagram.principal) {
        let folds = || (0..diagram.folds.len()).map(|fold| in_fold(cluster, fold));
        let measures: [(&str, Vec<f64>); 3] = [
            (
                "decay",
                folds()
                    .map(|modes| Place::centroid(modes, step).decay)
                    .collect(),
            ),
            (
                "frequency",
                folds()
                    .map(|modes| Place::centroid(modes, step).frequency)
                    .collect(),
            ),
            (
                "mode_cc",
                folds()
                    .map(|modes| stats::mean_present(modes.map(|mode| mode.cc)))
                    .collect(),
            ),
        ];
        for (measure, mut values) in measures {
            values.retain(|value| value.is_finite());
            let keys = keys(
                &["recording", "signals", "mode"],
                &[diagram.recording, &diagram.name, &number.to_string()],
            );
            lines.extend(
                (!values.is_empty())
                    .then(|| Line::of_observations(keys, measure, &values, Unit::FOLD)),
            );
        }
    }
    lines
}

/// Within a recording, from each principal mode to the nearest of other signals. Between
/// recordings, from one predictive mode to the other.
fn distances(first: &Diagram, second: &Diagram, all: &Diagrams) -> Result<Vec<Line>> {
    let same_recording = first.recording == second.recording;
    let mut lines = Vec::new();
    if !first.neural || !(same_recording || first.name == second.name) {
        return Ok(lines);
    }
    let names = first.rows.texts("fold")?;
    let starts: Vec<_> = first
        .folds
        .iter()
        .map(|fold| names.iter().position(|name| name == fold))
        .collect();
    let folds = first.rows.retain(|row| starts.contains(&Some(row)));
    let chance = Sample::of_values(&folds, vec![all.chance; starts.len()], Unit::FOLD)?;
    for (number, own) in (1..).zip(&first.principal) {
        let apart = |other: &Cluster| own.centre.distance(&other.centre);
        let partner = match same_recording {
            true => second
                .principal
                .iter()
                .min_by(|a, b| apart(a).total_cmp(&apart(b))),
            false => second.predictive().filter(|_| {
                first
                    .predictive()
                    .is_some_and(|best| std::ptr::eq(best, own))
            }),
        };
        let Some(partner) = partner else { continue };
        let distance = |(fold, name): (usize, &&str)| {
            let other = second
                .folds
                .iter()
                .position(|other| other == name)
                .unwrap_or(usize::MAX);
            Place::centroid(in_fold(own, fold), all.step)
                .distance(&Place::centroid(in_fold(partner, other), all.step))
        };
        let sample = Sample::of_values(
            &folds,
            first.folds.iter().enumerate().map(distance).collect(),
            Unit::FOLD,
        )?;
        let keys = keys(
            &["recording", "signals", "mode"],
            &[first.recording, &first.name, &number.to_string()],
        );
        let measure =
            format!("distance to {}", if same_recording { &second.name } else { second.recording });
        lines.push(Line::new(keys, &measure, &sample).against(
            "chance",
            &sample,
            &chance,
            Alternative::Less,
        ));
    }
    Ok(lines)
}

/// The behavior's score with one mode changed, against that of the free fit.
fn perturbations(rows: &Rows) -> Result<Vec<Line>> {
    let unit = unit(rows, Unit::FOLD)?;
    let mut lines = Vec::new();
    for (fit, rows) in fits(rows)?.groups(&["signals", "bands", "dimension"])? {
        let free = Sample::new(&rows.with("control", "none")?, "cc", unit)?;
        let name = conditions(&rows)?
            .into_iter()
            .next()
            .map_or(fit[0].to_owned(), |(name, _)| name);
        for (texts, point) in rows
            .groups(&["control", "perturbed"])?
            .iter()
            .filter(|(texts, _)| !texts[1].is_empty())
        {
            let sample = Sample::new(point, "cc", unit)?;
            let keys = keys(&["signals", "dimension"], &[&name, fit[2]]);
            let line = Line::new(keys, &format!("cc at {} {}", texts[0], texts[1]), &sample);
            lines.push(line.against("free", &sample, &free, Alternative::TwoSided));
        }
    }
    Ok(lines)
}
