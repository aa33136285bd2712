//! Streams, clocks, the step grid and channel selection. No file is read or written here.

mod checks;
mod clock;
mod counts;
mod error;
mod events;
mod features;
mod feedback;
mod folds;
mod grid;
mod origin;
mod rearrange;
mod resample;
mod selection;
mod steps;
mod streams;
mod timeline;
mod voltage;

pub use clock::{Clock, EDGE, Span, seconds};
pub use counts::{CountReader, Counts};
pub use error::{Error, ErrorKind, Result};
pub use events::Pulse;
pub use features::Features;
pub use feedback::{Feedback, Progress, list};
pub use folds::{Fold, Protocol, Split};
pub use grid::{Grid, GridSettings};
pub use origin::Origin;
pub use selection::{ChannelSet, Electrodes, Selection};
pub use steps::Steps;
pub use streams::{Channels, Column, MAX_VALUES, Recording, Spikes, Stream, Trials};
pub use timeline::{MAX_STEPS, Timeline};
pub use voltage::{Voltage, VoltageSource};
