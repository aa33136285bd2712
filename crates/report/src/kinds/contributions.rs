//! The table of `sweep dropping --contributions`: how a decoder's drive is spread over scales and
//! electrodes.

use recording::Result;

use super::kind::Kind;
use crate::figure::{Figure, Panel};
use crate::scores::Scores;
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Unit, keys};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    layout: &tables::CONTRIBUTIONS,
    heeds: &[],
    summarize,
    figures,
};

fn summarize(rows: &Rows, _: &SummarySettings) -> Result<Vec<Line>> {
    let columns = ["signals", "scale"];
    let mut lines = Vec::new();
    for (texts, rows) in rows.groups(&columns)? {
        let mut total = Vec::new();
        let mut largest = Vec::new();
        for (_, recording) in rows.split("recording")? {
            let shares: Vec<f64> = recording
                .numbers("share")?
                .into_iter()
                .filter(|share| !share.is_nan())
                .collect();
            total.extend(shares.iter().copied().reduce(|a, b| a + b));
            largest.extend(shares.into_iter().reduce(f64::max));
        }
        for (measure, shares) in [("share", total), ("share of the top electrode", largest)] {
            lines.push(Line::of_observations(
                keys(&columns, &texts),
                measure,
                &shares,
                Unit::RECORDING,
            ));
        }
    }
    Ok(lines)
}

fn figures(rows: &Rows, _: &FigureSettings) -> Result<Vec<Figure>> {
    let scores = |column| Scores { column, unit: Unit::RECORDING };
    let mut panels = Vec::new();
    for (column, label) in
        [("share", "Share of the contribution"), ("cumulative", "Cumulative share")]
    {
        let mut panel = Panel::new("", "Rank of the channel", label);
        for (signals, curve) in rows.split("signals")? {
            scores(column).curve(
                &mut panel,
                &format!("decoding from {signals}"),
                &curve,
                "rank",
            )?;
        }
        panels.push(panel);
    }
    Ok(vec![
        Figure::new("contributions", "Channel contribution", panels)
            .caption(scores("share").caption(rows)?),
    ])
}
