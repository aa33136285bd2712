//! Getting models from a step grid. Every decoder is fitted through [`Fitter`].

mod adaptive;
mod auto;
mod configure;
mod dead_channels;
mod decoders;
mod dynamics;
mod em;
mod fields;
mod fitter;
mod kernel;
mod linear;
mod method;
mod moments;
mod multiscale;
mod online;
mod poisson;
pub mod registry;
mod ridge;
mod settings;
mod shrinkage;
mod task;

pub use em::Checkpoint;
pub use fields::FieldRegression;
pub use fitter::Fitter;
pub use kernel::{Gram, Learner};
pub use method::{Method, Profile, Trainer};
pub use multiscale::{FilterFit, SharedFit};
pub use online::{Activity, Rig, Stepper, Targets};
pub use poisson::UnitTuning;
pub use recording::Steps;
pub use settings::{AdaptiveSettings, Delay, DynamicsKind, EmSettings, Gain, Init, KernelSettings};
pub use settings::{LagBy, LinearSettings, MAX_DIMENSION, Options, Setting, Settings, State};
pub use task::Task;
