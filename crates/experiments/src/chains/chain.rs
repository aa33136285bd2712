//! Nested channel sets, and their scores in one fold.

use recording::ChannelSet;

use crate::score::Score;

/// Nested channel sets: each takes the first so many units and features of one ordered list.
#[derive(Clone, Debug)]
pub(crate) struct Chain {
    pub channels: ChannelSet,
    /// Numbers of units and of features. Neither ever falls.
    pub sizes: Vec<(usize, usize)>,
}

impl Chain {
    pub(super) fn set(&self, index: usize) -> ChannelSet {
        let (units, features) = self.sizes[index];
        let mut set = ChannelSet {
            units: self.channels.units[..units].to_vec(),
            features: self.channels.features[..features].to_vec(),
        };
        set.units.sort_unstable();
        set.features.sort_unstable();
        set
    }
}

/// One chain's scores in one fold, as [set][target] in one list. `None` is a score still to be
/// computed.
pub(super) type Partial = Vec<Option<Score>>;
