//! The table of `sweep overlap`: whether the gain depends on the two scales sharing electrodes.

use numerics::significance::Alternative;
use recording::Result;

use super::addition;
use super::kind::Kind;
use crate::figure::{Figure, Mark};
use crate::scores::{Scores, panels};
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Sample, Unit, keys, unit_in_time};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    layout: &tables::OVERLAP,
    heeds: &["measure", "curves"],
    summarize,
    figures,
};

/// Each pool's gain, and then the two gains against each other, two-sided (Hsieh et al. 2019,
/// figure 7).
fn summarize(rows: &Rows, settings: &SummarySettings) -> Result<Vec<Line>> {
    let unit = unit_in_time(rows, &settings.measure, Unit::FOLD)?;
    let measure = &settings.measure;
    let mut lines = addition::gains(rows, &["adding", "base", "pool"], settings)?;
    for (texts, curves) in rows.groups(&["adding", "base"])? {
        let start = curves.with("added", "0")?;
        for (added, point) in addition::ends(&curves, settings)?
            .iter()
            .filter(|(added, _)| *added != "0")
        {
            let gain = |pool: &str| -> Result<Sample> {
                let before = Sample::new(&start.with("pool", pool)?, measure, unit)?;
                Ok(Sample::new(&point.with("pool", pool)?, measure, unit)?.minus(&before))
            };
            let apart = gain("non-overlapping")?;
            let shared = gain("overlapping")?;
            let keys = keys(
                &["adding", "base", "pool", "added"],
                &[texts[0], texts[1], "non-overlapping", added],
            );
            let line = Line::new(keys, &format!("{measure} gain"), &apart);
            lines.push(line.against("overlapping", &apart, &shared, Alternative::TwoSided));
        }
    }
    Ok(lines)
}

fn figures(rows: &Rows, settings: &FigureSettings) -> Result<Vec<Figure>> {
    let scores = Scores::in_time(rows, &settings.measure, Unit::FOLD)?;
    let gains = panels(rows, &["adding"], |texts, rows| {
        let mut panel = addition::gain_panel(texts[0], "Channels of each scale", scores);
        for (keys, curve) in rows.groups(&["base", "pool"])? {
            panel.add_at(Mark::Bars, keys[1], keys[0], addition::final_gain(&curve, scores)?);
        }
        Ok(panel)
    })?;
    let caption = scores.caption(rows)?;
    let curves = addition::curves_by(rows, "pool", scores)?;
    Ok(vec![
        Figure::new("gains", "Gain from the same or from other electrodes", gains)
            .shared_y()
            .caption(format!("{} {caption}", addition::GAIN)),
        Figure::new("curves", "Channel addition from the same or from other electrodes", curves)
            .shared_y()
            .caption(caption),
    ])
}
