//! The design of the chance level: the central half of the behavior, against the activity of
//! earlier and later times. Nothing wraps around, so a trend is the same trend in every shift.

use std::ops::Range;

use numerics::{random, stats};
use rand::Rng;
use recording::{Fold, Grid, Protocol, Steps};

/// The central part of a grid, and what its folds have in that part.
pub(crate) struct Centre {
    /// Without its invalid time, which no shift should bring into the central part.
    whole: Grid,
    steps: Range<usize>,
    /// In the steps of the central part.
    pub folds: Vec<Fold>,
    /// The number that each of those has among the grid's folds.
    pub numbers: Vec<usize>,
}

impl Centre {
    /// A fold that has less than a fifth of its steps in the central part is left out.
    pub fn new(grid: &Grid, protocol: &Protocol, folds: &[Fold]) -> Self {
        let (grid, recorded) = grid.compacted();
        let reach = grid.timeline.steps / 4;
        let steps = reach..grid.timeline.steps - reach;
        let part = grid.excerpt(steps.clone());
        // What a shorter guard lets through, it lets through for every shift alike.
        let longest = steps.len() as f64 * grid.timeline.step / 8.0;
        let protocol = Protocol { guard: protocol.guard.min(longest), ..*protocol };
        let mut centre = Self { whole: grid, steps, folds: Vec::new(), numbers: Vec::new() };
        for (number, fold) in folds.iter().enumerate() {
            let tested = |step: usize| fold.test.contains(recorded[step]);
            let test = Steps::from(part.all_steps()).filter(|step| tested(step + reach));
            let size = (0..recorded.len()).filter(|&step| tested(step)).count();
            if test.count() > 0
                && 5 * test.count() >= size
                && let Ok(fold) = protocol.fold(&part, test)
            {
                centre.folds.push(fold);
                centre.numbers.push(number);
            }
        }
        centre
    }

    /// Up to `count` different delays, spread evenly to both sides. They leave no gap around zero:
    /// the real pairing must have neighbours as close as the others have, or it would stand out
    /// too often when signals are slow.
    pub fn delays(&self, count: usize, seed: u64) -> Vec<isize> {
        let reach = self.steps.start;
        let count = count.min(2 * reach);
        let per_side = count.div_ceil(2);
        let mut delays = Vec::new();
        for shift in 0..count {
            let jitter =
                random::stream(seed, &[shift as u64]).random_range(0..=reach / per_side / 4);
            let distance = ((shift / 2 + 1) * reach / per_side - jitter) as isize;
            delays.push(if shift % 2 == 0 { distance } else { -distance });
        }
        delays
    }

    /// The central part, with the activity so many steps later.
    pub fn grid(&self, delay: isize) -> Grid {
        self.whole.delayed(delay).excerpt(self.steps.clone())
    }
}

/// The mean of the chance scores, and the share of all scores, the real one included, that reach
/// the real one.
pub(crate) fn against_chance(real: f64, chance: impl Iterator<Item = f64>) -> [f64; 2] {
    let chance: Vec<f64> = chance.filter(|cc| !cc.is_nan()).collect();
    let p =
        (1 + chance.iter().filter(|&&cc| cc >= real).count()) as f64 / (1 + chance.len()) as f64;
    [stats::mean(&chance), if real.is_nan() { f64::NAN } else { p }]
}
