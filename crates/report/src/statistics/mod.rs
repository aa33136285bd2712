//! From rows of scores to observations, and from observations to means, bounds and tests.

mod line;
mod sample;

pub(crate) use line::{Estimate, Gain, Line, keys};
pub(crate) use sample::{Sample, Unit, unit};
