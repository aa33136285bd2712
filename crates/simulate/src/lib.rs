//! Simulated recordings with known truth.

mod closed_loop;
mod modes;
mod movement;
mod reach;
mod stimulation;
mod wideband;

pub use closed_loop::{ClosedLoop, Run, Trace, Trial};
pub use modes::{ModeSettings, modes};
pub use reach::{Reach, ReachSettings, reach};
pub use stimulation::Plant;
pub use wideband::into_wideband;
