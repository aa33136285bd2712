//! The binned inputs that all fits of a linear decoder to one grid have in common.

use decode::{Binned, Inputs};
use recording::{Grid, Result};

use super::history::HistoryCache;
use crate::{Settings, Task};

/// The inputs of a whole grid, and the sums of its stretches.
pub(crate) struct LinearInputs {
    inputs: Inputs,
    binned: Binned,
    types: Vec<Option<String>>,
    cache: HistoryCache,
}

/// Those inputs, with the grid and the settings that they were made for.
pub(crate) struct LinearFitter<'a> {
    pub(super) grid: &'a Grid,
    pub(super) settings: &'a Settings,
    pub(super) inputs: &'a Inputs,
    pub(super) binned: &'a Binned,
    /// The type of each input: `None` for a unit, or else the feature's band.
    pub(super) types: &'a [Option<String>],
    pub(super) cache: &'a HistoryCache,
}

impl LinearInputs {
    pub fn new(task: &Task) -> Result<Self> {
        let grid = task.grid;
        let inputs = Inputs::new(grid, &task.channels);
        let binned = inputs.bin(grid, grid.all_steps())?;
        let bands = grid.fields.channels.bands.as_ref();
        let mut types = vec![None; task.channels.units.len()];
        for &feature in &task.channels.features {
            types.push(Some(bands.map_or_else(String::new, |bands| bands[feature].clone())));
        }
        let history = grid.timeline.steps_for(task.settings.linear.history).max(1);
        let cache = HistoryCache::new(binned.values.dim(), history);
        Ok(Self { inputs, binned, types, cache })
    }

    pub fn fitter<'a>(&'a self, task: &'a Task) -> LinearFitter<'a> {
        let Self { inputs, binned, types, cache } = self;
        LinearFitter {
            grid: task.grid,
            settings: task.settings,
            inputs,
            binned,
            types,
            cache,
        }
    }
}
