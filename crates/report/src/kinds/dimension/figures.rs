//! The figures of `sweep dimension`. The paper's diagram has three axes; here it is seen from two
//! sides and from above.

use recording::Result;

use super::clusters::Mode;
use super::diagram::{Diagram, Diagrams, conditions};
use super::{SCORES, fits, suggested};
use crate::figure::{Figure, Mark, Panel};
use crate::plot::{FigureSettings, Scores};
use crate::summary::Unit;
use crate::table::Rows;

const DIMENSION: &str = "Dimension of the latent state";
const DOTS: &str = "A dot is one mode of one fit. Colours number the principal modes within each panel; \
         other modes are grey, and are left out where they lie far from all principal ones.";

pub fn figures(rows: &Rows, _: &FigureSettings) -> Result<Vec<Figure>> {
    let diagrams = Diagrams::new(rows)?;
    let view = |x: &str, y: &str, spot: fn(&Mode) -> (f64, f64)| -> Vec<Panel> {
        diagrams
            .each
            .iter()
            .map(|diagram| {
                dots(diagram, &diagrams, Panel::new(title(diagram, &diagrams), x, y), spot)
            })
            .collect()
    };
    let mut frequencies = view(DIMENSION, "Frequency (Hz)", |mode| {
        (mode.dimension as f64, mode.place.frequency)
    });
    let mut decays = view(DIMENSION, "Decay (s)", |mode| (mode.dimension as f64, mode.place.decay));
    let plane = view("Real part", "Imaginary part", |mode| (mode.place.real, mode.place.imaginary));
    // Up to three conditions fill one row, and their decays fit below them.
    if diagrams.each.len() <= 3 {
        frequencies.append(&mut decays);
    }
    let scores = Scores::new(rows, "cc", Unit::FOLD)?;
    Ok(vec![
        Figure::new("diagram", "Eigenvalue-dimension diagram", frequencies).caption(DOTS),
        Figure::new("decays", "Decays against dimension", decays).caption(DOTS),
        Figure::new("eigenvalues", "Eigenvalues of all dimensions", plane)
            .shared_y()
            .caption(DOTS),
        Figure::new("modes", "Principal modes", [centroids(&diagrams)])
            .caption("A dot is the centroid of one cluster."),
        Figure::new("scores", "Held-out prediction against dimension", curves(rows, scores)?)
            .caption(format!(
                "{} A dot marks the dimension suggested for a single recording.",
                scores.bounds(rows)?
            )),
        Figure::new(
            "perturbation",
            "Behavior prediction with one mode changed",
            perturbed(rows, scores)?,
        )
        .shared_y()
        .caption(scores.bounds(rows)?),
    ])
}

fn title(diagram: &Diagram, all: &Diagrams) -> String {
    let several = all
        .each
        .iter()
        .any(|other| other.recording != diagram.recording);
    if several {
        format!("{}: {}", diagram.recording, diagram.name)
    } else {
        diagram.name.clone()
    }
}

fn dots(
    diagram: &Diagram,
    all: &Diagrams,
    mut panel: Panel,
    spot: fn(&Mode) -> (f64, f64),
) -> Panel {
    let principal = || {
        diagram
            .principal
            .iter()
            .flat_map(|cluster| &cluster.members)
    };
    let reach = |mode: &Mode| (1.0 - mode.place.real).hypot(mode.place.imaginary);
    let farthest = principal()
        .map(reach)
        .reduce(f64::max)
        .map_or(f64::INFINITY, |reach| 2.0 * reach.max(all.chance));
    let slowest = principal()
        .map(|mode| 2.0 * mode.place.decay)
        .reduce(f64::max)
        .unwrap_or(f64::INFINITY);
    for mode in diagram
        .others
        .iter()
        .filter(|mode| reach(mode) <= farthest && mode.place.decay.abs() <= slowest)
    {
        panel.add(Mark::Others, "other", spot(mode).0, spot(mode).1);
    }
    for (number, cluster) in (1..).zip(&diagram.principal) {
        let name = format!("mode {number}");
        cluster
            .members
            .iter()
            .map(spot)
            .for_each(|(x, y)| panel.add(Mark::Points, &name, x, y));
    }
    panel
}

fn centroids(diagrams: &Diagrams) -> Panel {
    let mut panel = Panel::new("", "Frequency (Hz)", "Decay (s)");
    for diagram in &diagrams.each {
        for cluster in &diagram.principal {
            panel.add(Mark::Points, &diagram.name, cluster.centre.frequency, cluster.centre.decay);
        }
    }
    panel
}

fn curves(rows: &Rows, scores: Scores) -> Result<Vec<Panel>> {
    let panel = |(column, label)| {
        let mut panel = Panel::new("", DIMENSION, label);
        let scores = Scores { column, ..scores };
        for (name, curve) in conditions(&fits(rows)?)? {
            scores.curve(&mut panel, &name, &curve, "dimension")?;
            if let Some(dimension) =
                suggested(&curve, column)?.filter(|_| scores.unit == Unit::FOLD)
            {
                let point = curve.with("dimension", dimension)?;
                panel.add(
                    Mark::Points,
                    &name,
                    point.numbers("dimension")?[0],
                    scores.mean(&point)?.y,
                );
            }
        }
        Ok(panel)
    };
    SCORES.into_iter().map(panel).collect()
}

fn perturbed(rows: &Rows, scores: Scores) -> Result<Vec<Panel>> {
    let panel = |(control, label)| {
        let mut panel = Panel::new("", label, SCORES[0].1);
        for (texts, curve) in
            fits(rows)?
                .with("control", control)?
                .groups(&["signals", "bands", "dimension"])?
        {
            let bands = if ["", "all"].contains(&texts[1]) {
                String::new()
            } else {
                format!(", {}", texts[1])
            };
            scores.curve(
                &mut panel,
                &format!("{}{bands}, dimension {}", texts[0], texts[2]),
                &curve,
                "perturbed",
            )?;
        }
        Ok(panel)
    };
    [("decay", "Decay of the mode (s)"), ("frequency", "Frequency of the mode (Hz)")]
        .into_iter()
        .map(panel)
        .collect()
}
