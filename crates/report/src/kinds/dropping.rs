//! The table of `sweep dropping`: how scores fall as the best electrodes are lost.

use numerics::significance::Alternative;
use recording::Result;

use super::addition;
use super::kind::Kind;
use crate::figure::{Figure, Panel};
use crate::scores::{Scores, panels};
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Sample, Unit, keys, unit_in_time};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    layout: &tables::DROPPING,
    heeds: &["measure", "curves"],
    summarize,
    figures,
};

/// Both scales against each alone, at the start, middle and end of each protocol.
fn summarize(rows: &Rows, settings: &SummarySettings) -> Result<Vec<Line>> {
    let measure = &settings.measure;
    let unit = unit_in_time(rows, measure, Unit::FOLD)?;
    let mut lines = Vec::new();
    for (protocol, curves) in rows.split("dropping")? {
        let points = addition::points(&curves, "dropped", settings)?;
        let shown =
            |at: usize| settings.curves || [0, points.len() / 2, points.len() - 1].contains(&at);
        for (_, (dropped, point)) in points.iter().enumerate().filter(|(at, _)| shown(*at)) {
            let mut samples = Vec::new();
            for (signals, rows) in point.split("signals")? {
                samples.push((signals, Sample::new(&rows, measure, unit)?));
            }
            for (signals, sample) in &samples {
                let line = Line::new(
                    keys(&["dropping", "dropped", "signals"], &[protocol, dropped, signals]),
                    measure,
                    sample,
                );
                let alone = samples
                    .iter()
                    .filter(|(other, _)| *signals == "both" && *other != "both");
                lines.extend(line.against_each(sample, alone, Alternative::TwoSided));
            }
        }
    }
    Ok(lines)
}

fn figures(rows: &Rows, settings: &FigureSettings) -> Result<Vec<Figure>> {
    let scores = Scores::in_time(rows, &settings.measure, Unit::FOLD)?;
    let panels = panels(rows, &["dropping"], |texts, rows| {
        let mut panel =
            Panel::new(format!("Dropping {}", texts[0]), "Electrodes dropped", scores.label());
        for (signals, curve) in rows.split("signals")? {
            scores.curve(&mut panel, &format!("decoding from {signals}"), &curve, "dropped")?;
        }
        Ok(panel)
    })?;
    let caption =
        format!("The electrodes that contribute most go first. {}", scores.caption(rows)?);
    Ok(vec![
        Figure::new("curves", "Electrode dropping", panels)
            .shared_y()
            .caption(caption),
    ])
}
