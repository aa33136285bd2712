//! Model types, and running them on a step grid.

mod acquisition;
pub mod adaptive;
pub mod auto;
mod evidence;
mod filter;
mod hybrid;
mod inputs;
mod json;
pub mod kernel;
mod latent;
mod model;
mod multiscale;
mod parameters;
mod push;
mod smoother;
mod wiener;

pub use acquisition::{Acquisition, Target};
pub use evidence::Evidence;
pub use filter::{MAX_LOG_RATE_CHANGE, Posterior};
pub use hybrid::{Hybrid, StackedFilter};
pub use inputs::{Binned, Inputs};
pub use latent::{Latent, Learning, Projection};
pub use model::{Body, DecodeOptions, Decoded, Decoder, Model};
pub use multiscale::{JUMPY_UNITS, MISSING_FEATURES, Multiscale, Observations};
pub use parameters::{Dynamics, FieldTuning, Filter, Initial, SpikeTuning, Update};
pub use push::Pushes;
pub use wiener::{MEAN_FOR_MISSING, Wiener};
