//! Simulated recordings with known truth.

mod movement;
mod reach;

pub use reach::{Reach, ReachSettings, reach};
