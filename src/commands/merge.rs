//! `merge`: the tables of all shards of a run, joined into the table that one process would have
//! written.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;

use crate::flags::TableFlags;
use crate::given::Given;

/// Join the shards of a run into one table
#[derive(clap::Args)]
#[command(after_help = "The table has the bytes that the command gives without --shard. \
    Nothing is written if a shard is missing, doubled, cut short or from another run.")]
pub struct Args {
    /// Tables made with --shard I/N -o PART.csv, in any order, each with its PART.csv.json beside
    /// it
    #[arg(value_name = "PART", required = true)]
    parts: Vec<PathBuf>,
    #[command(flatten)]
    table: TableFlags,
}

impl Args {
    pub fn run(&self, _: &Given, context: &Context) -> Result<()> {
        commands::merge::run(&self.parts, self.table.path(), context)
    }
}
