//! The table of `modes`: where a model's modes lie, and what each predicts.

use recording::Result;

use super::kind::Kind;
use crate::figure::{Figure, Mark, Panel};
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Unit, keys};
use crate::table::Rows;

pub const KIND: Kind = Kind { layout: &tables::MODES, heeds: &[], summarize, figures };

/// Each score's column, title and axis label.
const SCORES: [(&str, &str, &str); 3] = [
    ("behavior_cc", "Behavior", "Correlation"),
    ("spike_pp", "Spikes, one step ahead", "2·AUC − 1"),
    ("field_cc", "Fields, one step ahead", "Correlation"),
];

const MODEL: Unit = Unit {
    name: "model",
    column: "recording",
    caveat: "modes are matched by their number, which is their rank in decay; bounds need at \
             least two models",
};

/// Each mode; the mode with the largest share of the behavior in each recording; and all modes
/// together.
fn summarize(rows: &Rows, _: &SummarySettings) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    let mut add = |mode: &str, measure: &str, mut values: Vec<f64>| {
        values.retain(|value| !value.is_nan());
        if !values.is_empty() {
            lines.push(Line::of_observations(keys(&["mode"], &[mode]), measure, &values, MODEL));
        }
    };
    let measures = ["decay", "frequency", "behavior_share"]
        .into_iter()
        .chain(SCORES.map(|score| score.0));
    let measures: Vec<&str> = measures.filter(|measure| rows.has(measure)).collect();
    for (mode, rows) in rows.split("mode")? {
        for measure in &measures {
            add(mode, measure, rows.numbers(measure)?);
        }
    }
    if rows.has("recording") && rows.has("behavior_share") {
        let leaders = rows
            .split("recording")?
            .iter()
            .map(|(_, rows)| leader(rows))
            .collect::<Result<Vec<_>>>()?;
        for measure in &measures {
            let values = leaders
                .iter()
                .map(|rows| rows.numbers(measure))
                .collect::<Result<Vec<_>>>()?;
            add("most predictive", measure, values.concat());
        }
        let firsts = rows.with("mode", "1")?;
        for (score, ..) in SCORES {
            add("all", score, firsts.numbers(&format!("{score}_all"))?);
            add(
                "all",
                &format!("{score} by chance"),
                firsts.numbers(&format!("{score}_all_chance"))?,
            );
        }
    }
    Ok(lines)
}

/// The row with the largest share, if any has one.
fn leader<'a>(rows: &Rows<'a>) -> Result<Rows<'a>> {
    let shares = rows.numbers("behavior_share")?;
    let best = (0..shares.len())
        .filter(|&row| !shares[row].is_nan())
        .max_by(|&a, &b| shares[a].total_cmp(&shares[b]));
    Ok(rows.retain(|row| Some(row) == best))
}

fn figures(rows: &Rows, _: &FigureSettings) -> Result<Vec<Figure>> {
    let models = if rows.has("recording") {
        rows.split("recording")?
    } else {
        vec![("", rows.clone())]
    };
    let mut plane = Panel::new("Decay and frequency", "Frequency (Hz)", "Decay (s)");
    for (name, rows) in &models {
        let frequencies = rows.numbers("frequency")?;
        for (frequency, decay) in frequencies.into_iter().zip(rows.numbers("decay")?) {
            plane.add(Mark::Points, name, frequency, decay);
        }
    }
    let mut panels = vec![plane];
    for (score, title, label) in SCORES.into_iter().filter(|score| rows.has(score.0)) {
        let mut panel = Panel::new(title, "Mode", label);
        for (name, rows) in &models {
            add_scores(&mut panel, name, rows, score, &rows.texts("mode")?)?;
            add_scores(&mut panel, name, rows, &format!("{score}_all"), &["all"])?;
        }
        panels.push(panel);
    }
    let mut caption = "A dot is one mode: a real eigenvalue or a conjugate pair.".to_owned();
    if rows.has("recording") {
        caption += " Modes are numbered from the slowest. Scores are means over targets, units or \
                    features, and chance is the best of 39 rotations of the signal in time.";
    }
    Ok(vec![Figure::new("modes", "Modes", panels).caption(caption)])
}

/// Adds a column's scores and their chance levels, one row to each category.
fn add_scores(
    panel: &mut Panel,
    name: &str,
    rows: &Rows,
    column: &str,
    categories: &[&str],
) -> Result<()> {
    let values = rows.numbers(column)?;
    let chances = rows.numbers(&format!("{column}_chance"))?;
    for ((category, value), chance) in categories.iter().zip(values).zip(chances) {
        panel.add_at(Mark::Points, name, category, value);
        panel.add_at(Mark::Others, "chance", category, chance);
    }
    Ok(())
}
