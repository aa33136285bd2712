//! What each kind of table provides.

use recording::Result;
use tables::Layout;

use crate::figure::Figure;
use crate::settings::{FigureSettings, SummarySettings};
use crate::statistics::Line;
use crate::table::Rows;

/// How one kind of table is summarized and drawn.
pub(crate) struct Kind {
    /// Its name and its columns, by which it is recognised.
    pub layout: &'static Layout,
    /// Which of `measure`, `curves`, `versus`, `from` and `to` its summary or figures heed.
    pub heeds: &'static [&'static str],
    pub summarize: fn(&Rows, &SummarySettings) -> Result<Vec<Line>>,
    /// The main figure comes first.
    pub figures: fn(&Rows, &FigureSettings) -> Result<Vec<Figure>>,
}
