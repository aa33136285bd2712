//! Finds the stretches of the calibration span that are too loud to be noise and spikes.

use std::ops::Range;

use super::filter::{GROUP, Row};
use super::scan::TILE;
use crate::mend::{Rows, joined};

/// Loudness is judged in windows of this many rows.
const WINDOW: usize = 16 * TILE;

/// An artifact has this many times the power of the channel's median window.
const LOUD: f64 = 50.0;

/// It also lasts longer than a spike, for this many tiles, or else has a tile whose root mean
/// square in µV is beyond any spike's.
const LASTING_TILES: usize = 4;
const BEYOND_SPIKES: f64 = 400.0;

/// Artifacts are left in unless together they add this share to the power of the rest.
const HARMFUL: f64 = 0.2;

/// Sums of squares of the spike band, for a group of channels.
#[derive(Clone, Default)]
struct Window {
    rows: Range<usize>,
    total: Row,
    /// Of the loudest tile.
    peak: Row,
    /// The most that each of [`LASTING_TILES`] in a row reached.
    lasting: Row,
}

/// The loudness of one group of channels over time.
#[derive(Clone, Default)]
pub struct Loudness {
    windows: Vec<Window>,
    recent: [Row; LASTING_TILES],
}

impl Loudness {
    /// Adds the next tile's sums of squares.
    pub fn observe(&mut self, rows: Range<usize>, squares: &Row) {
        if self
            .windows
            .last()
            .is_none_or(|window| window.rows.len() >= WINDOW)
        {
            self.windows
                .push(Window { rows: rows.clone(), ..Window::default() });
        }
        let Some(window) = self.windows.last_mut() else { return };
        window.rows.end = rows.end;
        // A tile with a missing sample counts for nothing.
        let squares = squares.map(|sum| sum.max(0.0));
        self.recent[rows.start / TILE % LASTING_TILES] = squares;
        for lane in 0..GROUP {
            let least = self
                .recent
                .iter()
                .fold(f32::MAX, |least, tile| least.min(tile[lane]));
            window.total[lane] += squares[lane];
            window.peak[lane] = window.peak[lane].max(squares[lane]);
            window.lasting[lane] = window.lasting[lane].max(least);
        }
    }

    pub fn append(&mut self, later: Loudness) {
        self.windows.extend(later.windows);
    }

    /// The rows of a channel's artifacts, with a window on each side. `scale` is in µV per unit.
    pub fn artifacts(&self, lane: usize, scale: f64) -> Rows {
        let power = |window: &Window| f64::from(window.total[lane]) / window.rows.len() as f64;
        let mut powers: Vec<f64> = self.windows.iter().map(power).collect();
        powers.retain(|&power| power > 0.0);
        let total: f64 = powers.iter().sum();
        let limit = LOUD * numerics::stats::median(&mut powers);
        let mut found = Rows::new();
        let mut added = 0.0;
        for window in self.windows.iter().filter(|window| power(window) > limit) {
            let lasts = f64::from(window.lasting[lane]) / TILE as f64 > limit / 2.0;
            let peak = (f64::from(window.peak[lane]) / TILE as f64).sqrt() * scale.abs();
            if lasts || peak > BEYOND_SPIKES {
                found.push(window.rows.start.saturating_sub(WINDOW)..window.rows.end + WINDOW);
                added += power(window);
            }
        }
        if added > HARMFUL * (total - added) {
            joined(found)
        } else {
            Rows::new()
        }
    }
}
