//! Simulated recordings with known truth.

mod modes;
mod movement;
mod reach;
mod wideband;

pub use modes::{ModeSettings, modes};
pub use reach::{Reach, ReachSettings, reach};
pub use wideband::into_wideband;
