//! Model types, and running them on a step grid.

mod evidence;
mod filter;
mod json;
mod model;
mod multiscale;
mod parameters;
mod smoother;

pub use evidence::Evidence;
pub use filter::{MAX_LOG_RATE_CHANGE, Posterior};
pub use model::{Body, DecodeOptions, Decoded, Decoder, Model};
pub use multiscale::{MISSING_FEATURES, Multiscale, Observations};
pub use parameters::{Dynamics, FieldTuning, Filter, Initial, SpikeTuning, Update};
