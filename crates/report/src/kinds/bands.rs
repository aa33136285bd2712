//! The table of `sweep bands`: channel addition, band by band.

use recording::Result;

use super::addition;
use super::kind::Kind;
use crate::figure::{Figure, Mark};
use crate::scores::{Scores, panels};
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::{Line, Unit};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    layout: &tables::BANDS,
    heeds: &["measure", "curves"],
    summarize,
    figures,
};

fn summarize(rows: &Rows, settings: &SummarySettings) -> Result<Vec<Line>> {
    addition::gains(rows, &["adding", "base", "bands"], settings)
}

fn figures(rows: &Rows, settings: &FigureSettings) -> Result<Vec<Figure>> {
    let scores = Scores::in_time(rows, &settings.measure, Unit::FOLD)?;
    let gains = panels(rows, &["adding"], |texts, rows| {
        let mut panel = addition::gain_panel(texts[0], "Bands", scores);
        for (keys, curve) in rows.groups(&["bands", "base"])? {
            panel.add_at(
                Mark::Bars,
                &addition::base_name(keys[1]),
                keys[0],
                addition::final_gain(&curve, scores)?,
            );
        }
        Ok(panel)
    })?;
    let caption = scores.caption(rows)?;
    let curves = addition::curves_by(rows, "bands", scores)?;
    Ok(vec![
        Figure::new("gains", "Gain by band", gains)
            .shared_y()
            .caption(format!("{} {caption}", addition::GAIN)),
        Figure::new("curves", "Channel addition by band", curves)
            .shared_y()
            .caption(caption),
    ])
}
