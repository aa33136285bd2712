//! Streams, clocks, the step grid and channel selection. No file is read or written here.

mod checks;
mod clock;
mod counts;
mod error;
mod events;
mod feedback;
mod grid;
mod origin;
mod resample;
mod selection;
mod streams;
mod voltage;

pub use clock::{Clock, EDGE, Span, seconds};
pub use counts::Counts;
pub use error::{Error, ErrorKind, Result};
pub use events::Pulse;
pub use feedback::{Feedback, Progress, list};
pub use grid::{Features, Grid, GridSettings, MAX_STEPS, Timeline};
pub use origin::Origin;
pub use selection::{ChannelSet, Electrodes, Selection};
pub use streams::{Channels, Column, MAX_VALUES, Recording, Spikes, Stream, Trials};
pub use voltage::{Voltage, VoltageSource};
