//! Summaries: means with bounds, gains and tests. Every kind of table gives lines of the same form.

mod lines;
mod notes;
mod pool;
mod render;

pub use lines::Summary;
pub use notes::{cautions, steps_note};
pub use pool::pool;
pub use render::{Value, tidy};
