//! The table of `decode`: traces of the states, perhaps beside the true behavior.

use numerics::stats::{self, Paired};
use recording::Result;

use super::Kind;
use crate::figure::{Figure, Mark, Panel, Value};
use crate::plot::FigureSettings;
use crate::summary::{Line, SummarySettings, Unit, keys};
use crate::table::Rows;

pub const KIND: Kind = Kind { name: "decode", columns: &["time"], summarize, figures };

const TRACE: Unit = Unit {
    name: "trace",
    column: "time",
    caveat: "its steps are not independent, so there are no bounds; scores are held-out only if \
             the model was fitted elsewhere",
};

/// The columns that are neither the time, nor another's `_sd` or `_true`.
fn states<'a>(rows: &Rows<'a>) -> impl Iterator<Item = &'a str> {
    let companion = |name: &str| {
        ["_sd", "_true"]
            .iter()
            .any(|end| name.strip_suffix(end).is_some_and(|state| rows.has(state)))
    };
    rows.columns()
        .iter()
        .map(String::as_str)
        .filter(move |&name| name != "time" && !companion(name))
}

fn summarize(rows: &Rows, _: &SummarySettings) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for state in states(rows) {
        let decoded = rows.numbers(state)?;
        let truth = format!("{state}_true");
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
    let mut panels = Vec::new();
    let mut caption = String::new();
    if times.is_empty() {
        recording::fail!(
            Setting,
            "no step lies between {from} and {to} s";
            "give --from and --to within {first} to {last} s"
        );
    }
    let companion =
        |name: String| if rows.has(&name) { rows.numbers(&name) } else { Ok(Vec::new()) };
    for state in states(&rows) {
        let mut panel = Panel::new("", "Time (s)", state);
        for (&time, truth) in times.iter().zip(companion(format!("{state}_true"))?) {
            panel.add(Mark::Reference, "true", time, truth);
        }
        let deviations = companion(format!("{state}_sd"))?;
        for (row, (&time, y)) in times.iter().zip(rows.numbers(state)?).enumerate() {
            let margin = 1.96 * deviations.get(row).unwrap_or(&f64::NAN);
            panel.add(Mark::Line, "decoded", time, Value { y, low: y - margin, high: y + margin });
        }
        if !deviations.is_empty() {
            caption = "The band is ± 1.96 posterior standard deviations. ".to_owned();
        }
        panels.push(panel);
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
