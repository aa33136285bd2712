//! Summaries and figures, from tables alone.

mod figure;
mod kinds;
mod page;
mod plot;
mod summary;
mod table;

pub use figure::Figure;
pub use page::Page;
pub use plot::{FigureSettings, figures};
pub use summary::{Summary, SummarySettings, Value, pool, tidy};
pub use table::Table;
