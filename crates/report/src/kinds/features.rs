//! The table of `sweep features`: each feature against spikes, and its best lag.

use numerics::significance::Alternative;
use recording::Result;

use super::Kind;
use crate::figure::{Figure, Mark, Panel};
use crate::plot::{FigureSettings, Scores};
use crate::summary::{Line, Sample, SummarySettings, Unit, keys};
use crate::table::Rows;

pub const KIND: Kind = Kind {
    name: "features",
    columns: &["recording", "feature", "with_spikes", "lag"],
    summarize,
    figures,
};

/// Lag 0 against spikes alone (Stavisky et al. 2015, figure 2). The best lag is chosen on these
/// scores, so has no test.
fn summarize(rows: &Rows, settings: &SummarySettings) -> Result<Vec<Line>> {
    let measure = &settings.measure;
    let spikes = rows.with("feature", "spikes")?;
    let mut lines = Vec::new();
    let sign = if measure.ends_with("mse") { -1.0 } else { 1.0 };
    for (texts, curve) in rows.groups(&["feature", "with_spikes"])? {
        let mut best = f64::NEG_INFINITY;
        let mut peak = None;
        for (lag, point) in curve.split("lag")? {
            let sample = Sample::new(&point, measure, Unit::RECORDING)?;
            let line = Line::new(
                keys(&["feature", "with_spikes", "lag"], &[texts[0], texts[1], lag]),
                measure,
                &sample,
            );
            let is_best = sign * line.estimate.mean > best;
            if is_best {
                (best, peak) = (sign * line.estimate.mean, None);
            }
            if settings.curves || lag == "0" {
                let baseline =
                    [("spikes", Sample::new(&spikes.with("lag", lag)?, measure, Unit::RECORDING)?)];
                let others = baseline.iter().filter(|(name, sample)| {
                    *name != texts[0] && !sample.observations().is_empty()
                });
                lines.extend(line.against_each(&sample, others, Alternative::TwoSided));
            } else if is_best {
                peak = Some(Line { measure: format!("{measure} at the best lag"), ..line });
            }
        }
        lines.extend(peak);
    }
    Ok(lines)
}

/// More curves than this cannot be told apart.
const MOST_CURVES: usize = 14;

fn figures(rows: &Rows, settings: &FigureSettings) -> Result<Vec<Figure>> {
    let scores = Scores { column: &settings.measure, unit: Unit::RECORDING };
    let mut bars = Panel::new("", "Feature", scores.label());
    for (texts, own) in rows.with("lag", "0")?.groups(&["with_spikes", "feature"])? {
        bars.add_at(
            Mark::Bars,
            if texts[0] == "0" { "alone" } else { "with spikes" },
            texts[1],
            scores.mean(&own)?,
        );
    }
    let mut curves = Vec::new();
    for (feature, curve) in rows.with("with_spikes", "0")?.split("feature")? {
        let sign = if scores.column.ends_with("mse") { -1.0 } else { 1.0 };
        let mut best = f64::NEG_INFINITY;
        for (_, point) in curve.split("lag")? {
            best = best.max(sign * scores.mean(&point)?.y);
        }
        curves.push((best, feature, curve));
    }
    let caption = scores.caption(rows)?;
    let mut shown = String::new();
    if curves.len() > MOST_CURVES {
        shown = format!("The {MOST_CURVES} best of {} features. ", curves.len());
        curves.sort_by(|a, b| b.0.total_cmp(&a.0));
    }
    let mut lags = Panel::new("", "Lag by which the feature leads (s)", scores.label());
    for (_, feature, curve) in curves.iter().take(MOST_CURVES) {
        scores.curve(&mut lags, feature, curve, "lag")?;
    }
    Ok(vec![
        Figure::new("lags", "Features against lag", [lags]).caption(shown + &caption),
        Figure::new("features", "Features at lag 0", [bars]).caption(caption),
    ])
}
