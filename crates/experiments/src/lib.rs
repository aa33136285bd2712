//! Folds, scores and sweeps. Each experiment is a list of jobs that give the rows of a table.

mod addition;
mod bands;
mod chains;
mod control;
mod crossval;
mod dimension;
mod dropping;
mod features;
mod modes;
mod overlap;

mod push;
mod reaches;
mod score;
mod table;
mod trials;
mod tuning;

pub use addition::{Addition, AdditionSettings, Scale};
pub use bands::Bands;
pub use control::{Constraints, Controller, Matching, Touch};
pub use crossval::{Crossval, CrossvalSettings, Trained};
pub use dimension::{DimensionSettings, DimensionSweep, Perturbation};
pub use dropping::{Contributions, Dropping, DroppingSettings, Signals};
pub use features::{FeatureSettings, FeatureSweep};
pub use modes::{Decomposition, Mode, ModeTable};
pub use overlap::{Overlap, OverlapSettings};
pub use push::{Push, PushSettings};
pub use reaches::Plane;
pub use recording::{Protocol, Split};
pub use table::{Cell, Experiment, Row};
pub use trials::{TrialMeasures, TrialSettings};
pub use tuning::{Tuning, TuningSettings};
