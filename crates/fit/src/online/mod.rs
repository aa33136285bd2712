//! Decoders that run one step at a time, as a closed loop needs them.

mod kalman;
mod regressing;
mod rig;

pub(crate) use kalman::{Knowing, Stacked};
pub(crate) use regressing::Regressing;
pub use rig::{Activity, Rig, Stepper, Targets};
