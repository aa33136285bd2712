//! What can be chosen about EM.

use decode::Filter;

/// The most latent states. Time grows with the cube of their number, and memory with its square.
pub const MAX_DIMENSION: usize = 64;

/// Where EM starts.
#[derive(Clone, Debug, PartialEq)]
pub enum Init {
    /// From the lagged moments of the activity.
    Subspace,
    /// From random parameters.
    Random,
    /// A model of the grid's step, whose channels are matched by name.
    Model(Box<Filter>),
}

/// The size of the latent model, and how it is learned.
#[derive(Clone, Debug, PartialEq)]
pub struct EmSettings {
    /// `None`: 15, or that of the given model.
    pub dimension: Option<usize>,
    /// Exactly this many; `None`: until converged.
    pub iterations: Option<usize>,
    /// Where the first run starts.
    pub init: Init,
    /// Further runs from random starts. The run with the highest log-likelihood is kept.
    pub restarts: usize,
    /// Whether Z is full, not diagonal.
    pub full_noise: bool,
    /// Whether A stays as the start has it.
    pub fixed_transition: bool,
    /// Seeds the random starts.
    pub seed: u64,
}

impl Default for EmSettings {
    fn default() -> Self {
        Self {
            dimension: None,
            iterations: None,
            init: Init::Subspace,
            restarts: 0,
            full_noise: false,
            fixed_transition: false,
            seed: 0,
        }
    }
}

impl EmSettings {
    /// The number of latent states.
    pub fn states(&self) -> usize {
        match &self.init {
            Init::Model(filter) => self.dimension.unwrap_or(filter.states.len()),
            _ => self.dimension.unwrap_or(15),
        }
    }
}
