//! The kinds of table that can be summarized and drawn. A new kind is a file here, and an entry in
//! [`KINDS`].

mod addition;
mod bands;
mod contributions;
mod control;
mod crossval;
mod decode;
mod dimension;
mod dropping;
mod features;
mod modes;
mod overlap;
mod parameters;
mod push;
mod trials;
mod tuning;

use recording::{Result, fail, list};

use crate::figure::Figure;
use crate::plot::FigureSettings;
use crate::summary::{Line, SummarySettings};
use crate::table::{Rows, Table};

/// A table is of the first kind whose columns it has.
const KINDS: &[Kind] = &[
    trials::SIMULATED,
    trials::RECORDED,
    parameters::KIND,
    dimension::KIND,
    overlap::KIND,
    bands::KIND,
    addition::KIND,
    dropping::KIND,
    contributions::KIND,
    features::KIND,
    tuning::KIND,
    push::KIND,
    control::SCORES,
    control::PULSES,
    modes::KIND,
    crossval::KIND,
    decode::KIND,
];

pub(crate) struct Kind {
    pub name: &'static str,
    /// The columns by which it is recognised.
    pub columns: &'static [&'static str],
    pub summarize: fn(&Rows, &SummarySettings) -> Result<Vec<Line>>,
    /// The main figure comes first.
    pub figures: fn(&Rows, &FigureSettings) -> Result<Vec<Figure>>,
}

impl Kind {
    pub fn of(table: &Table) -> Result<&'static Self> {
        if ["measure", "observation", "p_fdr"]
            .iter()
            .all(|column| table.has(column))
        {
            fail!(
                Malformed,
                "this table is already a summary";
                "give the table that it was made from"
            );
        }
        match KINDS
            .iter()
            .find(|kind| kind.columns.iter().all(|column| table.has(column)))
        {
            Some(kind) => Ok(kind),
            None => fail!(
                Malformed,
                "no msdecode table has the columns {}", list(table.columns());
                "give one of these tables, with its header on the first line: {}",
                list(KINDS.iter().map(|kind| kind.name))
            ),
        }
    }
}
