//! The table of `push`: how much each signal drives a decoder, how well it aims, and how late.

use recording::Result;

use super::kind::Kind;
use crate::figure::{Figure, Panel};
use crate::scores::Scores;
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Sample, Unit, keys};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    layout: &tables::PUSH,
    heeds: &["curves"],
    summarize,
    figures,
};

/// Each recording at its own control lag, or with `--curves` every lag.
fn summarize(rows: &Rows, settings: &SummarySettings) -> Result<Vec<Line>> {
    let columns: &[&str] = if settings.curves {
        &["decoder", "signal", "lag"]
    } else {
        &["decoder", "signal"]
    };
    let mut lines = Vec::new();
    for (texts, rows) in rows.groups(columns)? {
        let lags = rows.numbers("lag")?;
        let best = rows.numbers("control_lag")?;
        let rows = rows.retain(|row| settings.curves || lags[row] == best[row]);
        for measure in ["contribution", "angular_error"]
            .into_iter()
            .chain((!settings.curves).then_some("control_lag"))
        {
            lines.push(Line::new(
                keys(columns, &texts),
                measure,
                &Sample::new(&rows, measure, Unit::RECORDING)?,
            ));
        }
    }
    Ok(lines)
}

fn figures(rows: &Rows, _: &FigureSettings) -> Result<Vec<Figure>> {
    let scores = |column| Scores { column, unit: Unit::RECORDING };
    let mut panels = Vec::new();
    for (column, label) in
        [("angular_error", "Angular error (°)"), ("contribution", "Share of the push")]
    {
        let mut panel = Panel::new("", "Lag (s)", label);
        for (texts, curve) in rows.groups(&["decoder", "signal"])? {
            scores(column).curve(&mut panel, &texts.join(", "), &curve, "lag")?;
        }
        panels.push(panel);
    }
    let caption = format!(
        "The control lag is that of least error. {}",
        scores("angular_error").caption(rows)?
    );
    Ok(vec![Figure::new("push", "Neural push", panels).caption(caption)])
}
