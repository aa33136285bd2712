//! What a decoder is fitted to.

use recording::{ChannelSet, Grid};

use crate::Settings;
use crate::moments::MomentCache;

/// One grid, and the settings that it is to be fitted with.
pub struct Task<'a> {
    /// All steps, of which a fit may read only its training steps.
    pub grid: &'a Grid,
    /// The decoder's settings.
    pub settings: &'a Settings,
    /// The grid's channels of the scales that the decoder reads.
    pub channels: ChannelSet,
    pub(crate) moments: MomentCache<'a>,
}

impl<'a> Task<'a> {
    pub(crate) fn new(grid: &'a Grid, settings: &'a Settings, channels: ChannelSet) -> Self {
        Self {
            grid,
            settings,
            channels,
            moments: MomentCache::new(&grid.fields),
        }
    }
}
