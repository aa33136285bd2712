//! From rows of scores to observations, and from observations to means, bounds and tests.

mod folds;
mod limits;
mod line;
mod sample;

pub(crate) use limits::Limits;
pub(crate) use line::{Estimate, Gain, Line, keys};
pub(crate) use sample::{Sample, Unit, has_folds, unit, unit_in_time};
