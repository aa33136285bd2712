//! The `BinnedSpikes` of ndx-binned-spikes: counts, as units × bins.

use recording::{Channels, Clock, Feedback, Result, fail, seconds};

use crate::contents::{Data, Item, Matrix, Stored, Values};
use crate::h5::Node;

const WIDTH: &str = "bin_width_in_ms";

pub(super) fn is_binned(node: &Node) -> bool {
    node.holds("data") && matches!(node.attribute(WIDTH), Ok(Some(_)))
}

pub(super) fn item(node: &Node) -> Result<Item> {
    let data = node.required("data")?;
    let (units, bins) = data.dimensions()?;
    let width = node.number(WIDTH)?.unwrap_or(f64::NAN);
    let start = node.number("start_time_in_ms")?.unwrap_or(0.0);
    if !width.is_normal() || width < 0.0 || !start.is_finite() || data.len() == 0 {
        fail!(
            Malformed,
            "{} has {units} units, and {bins} bins of {width} ms from {start} ms", node.name();
            "export it again with its counts, their start and a positive width"
        );
    }
    let rate = 1e3 / width;
    let summary = format!(
        "{units} units, {bins} bins at {} Hz from {} s",
        seconds(rate),
        seconds(start / 1e3)
    );
    let group = node.clone();
    Ok(Item::new(node.path(), summary, move |_: &Feedback| {
        let values = data.load()?.reversed_axes();
        let names = ids(&group).filter(|ids| ids.len() == units);
        let names = names.unwrap_or_else(|| (0..).take(units).collect());
        Ok(Data::Matrix(Matrix {
            // A row of counts is timed by the end of its bin.
            clock: Some(Clock::Regular { rate, start: (start + width) / 1e3 }),
            channels: Some(Channels::named(names.iter().map(|id| format!("u{id}")))),
            time_first: true,
            ..Matrix::plain(Values::Held(values))
        }))
    }))
}

/// The units' ids, if the counts point to rows of a units table.
fn ids(node: &Node) -> Option<Vec<i64>> {
    let region = node.dataset("units_region").ok()??;
    let known: Vec<i64> = region
        .referenced_group("table")?
        .required("id")
        .ok()?
        .integers()
        .ok()?;
    let rows: Vec<usize> = region.integers().ok()?;
    rows.iter().map(|&row| known.get(row).copied()).collect()
}
