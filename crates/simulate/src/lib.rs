//! Simulated recordings with known truth.

mod movement;
mod reach;
mod wideband;

pub use reach::{Reach, ReachSettings, reach};
pub use wideband::into_wideband;
