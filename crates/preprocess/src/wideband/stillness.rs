//! A glance at each tile of stored samples, which tells whether dropouts are worth a search.

use super::scan::TILE;

/// Any run of so many equal samples fills a tile.
pub const NOTICED_ROWS: usize = 2 * TILE;

/// Whether a channel has kept one value for a whole tile, and whether it has not.
#[derive(Clone, Copy, Default)]
pub struct Stillness {
    stood: bool,
    moved: bool,
}

impl Stillness {
    /// Looks at a tile, [row][channel].
    pub fn observe(channels: &mut [Stillness], tile: &[f32]) {
        let width = channels.len();
        if tile.len() < TILE * width {
            return;
        }
        let ends = tile.iter().zip(&tile[(TILE - 1) * width..]);
        for (channel, (seen, (first, last))) in channels.iter_mut().zip(ends).enumerate() {
            if first == last
                && tile[channel..]
                    .iter()
                    .step_by(width)
                    .all(|value| value == first)
            {
                seen.stood = true;
            } else {
                seen.moved = true;
            }
        }
    }

    pub fn merge(&mut self, other: &Stillness) {
        self.stood |= other.stood;
        self.moved |= other.moved;
    }

    pub fn may_drop_out(&self) -> bool {
        self.stood && self.moved
    }
}
