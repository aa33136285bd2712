//! The table of `decode`: traces of the states, perhaps beside the true behavior.

use numerics::stats::{self, Paired};
use recording::{Result, fail};
use tables::{STATE_SD, STATE_TRUE};

use super::kind::Kind;
use crate::figure::{Figure, Mark, Panel, Value};
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Unit, keys};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    layout: &tables::DECODE,
    heeds: &["from", "to"],
    summarize,
    figures,
};

const TRACE: Unit = Unit {
    name: "trace",
    column: "time",
    caveat: "its steps are not independent, so there are no bounds; scores are held-out only if \
             the model was fitted elsewhere",
};

/// The columns that are neither the time, nor another's `_sd` or `_true`.
fn states<'a>(rows: &Rows<'a>) -> Vec<&'a str> {
    let mut states: Vec<&str> = rows.columns().iter().map(String::as_str).collect();
    for name in rows.columns() {
        let companions = [STATE_SD.of_state(name), STATE_TRUE.of_state(name)];
        states.retain(|state| companions.iter().all(|companion| companion != state));
    }
    states.retain(|&state| state != "time");
    states
}

fn summarize(rows: &Rows, _: &SummarySettings) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for state in states(rows) {
        let decoded = rows.numbers(state)?;
        let truth = STATE_TRUE.of_state(state);
        let present: Vec<f64> = decoded
            .iter()
            .copied()
            .filter(|value| !value.is_nan())
            .collect();
        let mut measures =
            vec![("mean", stats::mean(&present)), ("sd", stats::variance(&present).sqrt())];
        if rows.has(&truth) {
            let truth = rows.numbers(&truth)?;
            let error = stats::mean_present(
                decoded
                    .iter()
                    .zip(&truth)
                    .map(|(decoded, truth)| (decoded - truth).powi(2)),
            );
            let sums = Paired::new(decoded, truth);
            measures.extend([
                ("cc", sums.correlation()),
                ("r2", 1.0 - error * sums.count / sums.bb),
                ("rmse", error.sqrt()),
            ]);
        }
        let defined = measures.into_iter().filter(|(_, value)| value.is_finite());
        lines.extend(defined.map(|(name, value)| {
            Line::of_observations(keys(&["state"], &[state]), name, &[value], TRACE)
        }));
    }
    Ok(lines)
}

/// Seconds that a trace shows without `--to`. Over longer spans movements merge.
const SPAN: f64 = 30.0;

fn figures(rows: &Rows, settings: &FigureSettings) -> Result<Vec<Figure>> {
    let times = rows.numbers("time")?;
    let (first, last) = stats::range(times.iter().copied()).unwrap_or_default();
    let from = settings.from.unwrap_or(first);
    let to = settings.to.unwrap_or(from.max(first) + SPAN);
    let rows = rows.retain(|row| (from..=to).contains(&times[row]));
    let times = rows.numbers("time")?;
    if times.is_empty() {
        fail!(
            Setting, "no step lies between {from} and {to} s";
            "give --from and --to within {first} to {last} s"
        );
    }
    let mut panels = Vec::new();
    let mut caption = String::new();
    for state in states(&rows) {
        panels.push(trace(&rows, &times, state)?);
        if rows.has(&STATE_SD.of_state(state)) {
            caption = "The band is ± 1.96 posterior standard deviations. ".to_owned();
        }
    }
    if from > first || to < last {
        caption += &format!("The whole table runs from {first:.2} to {last:.2} s.");
    }
    Ok(vec![
        Figure::new("traces", "Decoded behavior", panels)
            .stacked()
            .caption(caption),
    ])
}

/// One state against time, with its truth and its band if the table has them.
fn trace(rows: &Rows, times: &[f64], state: &str) -> Result<Panel> {
    let optional =
        |name: String| if rows.has(&name) { rows.numbers(&name) } else { Ok(Vec::new()) };
    let mut panel = Panel::new("", "Time (s)", state);
    for (&time, truth) in times.iter().zip(optional(STATE_TRUE.of_state(state))?) {
        panel.add(Mark::Reference, "true", time, truth);
    }
    let deviations = optional(STATE_SD.of_state(state))?;
    for (row, y) in rows.numbers(state)?.into_iter().enumerate() {
        let margin = 1.96 * deviations.get(row).unwrap_or(&f64::NAN);
        panel.add(
            Mark::Line,
            "decoded",
            times[row],
            Value { y, low: y - margin, high: y + margin },
        );
    }
    Ok(panel)
}
