//! The table of `closed-loop --traces`: learned parameters on their way to the truth (Hsieh et al.
//! 2019, fig. 3).

use numerics::stats;
use recording::Result;

use super::kind::Kind;
use crate::figure::{Figure, Mark, Panel};
use crate::scores::panels;
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Unit, keys};
use crate::table::Rows;

pub const KIND: Kind = Kind { layout: &tables::PARAMETERS, heeds: &[], summarize, figures };

/// The root mean square error of each parameter over the traced channels, at the start and at the
/// end of a run.
fn summarize(rows: &Rows, _: &SummarySettings) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    for (parameter, rows) in rows.split("parameter")? {
        let trials = rows.split("trial")?;
        for (trial, rows) in trials
            .first()
            .into_iter()
            .chain(trials.iter().skip(1).next_back())
        {
            let mut errors = Vec::new();
            for (_, run) in rows.split("repeat")? {
                let pairs = run
                    .numbers("estimate")?
                    .into_iter()
                    .zip(run.numbers("truth")?);
                errors.push(
                    stats::mean_present(pairs.map(|(estimate, truth)| (estimate - truth).powi(2)))
                        .sqrt(),
                );
            }
            let names = keys(&["parameter", "trial"], &[parameter, trial]);
            lines.push(Line::of_observations(names, "rmse", &errors, Unit::RUN));
        }
    }
    Ok(lines)
}

/// Repeats and channels have truths of their own, so each parameter is shown for the first that has
/// it.
fn figures(rows: &Rows, _: &FigureSettings) -> Result<Vec<Figure>> {
    let panels = panels(rows, &["parameter"], |texts, rows| {
        let Some((names, trace)) = rows.groups(&["channel", "repeat"])?.into_iter().next() else {
            return Ok(Panel::default());
        };
        let mut panel =
            Panel::new(format!("{}, repeat {}", names[0], names[1]), "Time (s)", texts[0]);
        for (mark, column) in [(Mark::Reference, "truth"), (Mark::Line, "estimate")] {
            for (time, value) in trace
                .numbers("time")?
                .into_iter()
                .zip(trace.numbers(column)?)
            {
                panel.add(mark, column, time, value);
            }
        }
        Ok(panel)
    })?;
    Ok(vec![Figure::new("parameters", "Parameters during adaptation", panels)])
}
