//! Getting models from a step grid. Every decoder is fitted through [`Fitter`].

mod adaptive;
mod auto;
mod dynamics;
mod em;
mod fields;
mod kernel;
mod linear;
mod moments;
mod multiscale;
mod poisson;
mod ridge;
mod settings;
mod shrinkage;
mod training;

pub use adaptive::AdaptiveSettings;
pub use em::{Checkpoint, EmSettings, Init, MAX_DIMENSION};
pub use fields::FieldRegression;
pub use kernel::{Delay, Gram, KernelSettings, Learner};
pub use linear::{Gain, LagBy, LinearSettings};
pub use multiscale::{FilterFit, SharedFit};
pub use poisson::UnitTuning;
pub use settings::{DynamicsKind, Settings, State};
pub use training::{Fitter, Steps};
