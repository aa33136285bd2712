//! A run on Slurm: one array of shards, and a merge that follows it.
//!
//! A [`Plan`] says what to run, a [`Ledger`] which jobs were given it, a [`Status`] where they
//! stand, and [`Jobs`] hands in what is missing.

mod client;
mod jobs;
mod ledger;
mod plan;
mod resources;
mod status;

pub use client::{USUAL_ARRAY_LIMIT, array_limit, option};
pub use jobs::Jobs;
pub use ledger::Ledger;
pub use plan::Plan;
pub use resources::Resources;
pub use status::{Share, Status};
