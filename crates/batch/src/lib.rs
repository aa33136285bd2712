//! What lets long work be split, stopped and trusted: shards, journals and checkpoints, the record
//! of how a table was made, files that appear whole or not at all, and Slurm.
//!
//! Shards agree on who runs which job without talking to each other:
//!
//! ```
//! use msdecode_batch::Shard;
//!
//! let shard = Shard::parse("2/2").unwrap();
//! let mut dealer = shard.dealer(0, 1).expect("every shard has a share in a lone recording");
//! let own: Vec<usize> = (0..6).filter(|_| dealer.deal(1)).collect();
//! assert_eq!(own, [1, 3, 5]);
//! ```

#![deny(missing_docs)]

mod checkpoint;
mod failure;
mod files;
mod identity;
mod interruption;
mod journal;
mod merge;
mod output;
mod part;
mod record;
mod shard;
pub mod slurm;

pub use checkpoint::CheckpointFile;
pub use failure::{InFile, is_usage, usage};
pub use files::{Checksums, beside, read_span, read_text};
pub use identity::{Identity, Input, Place};
pub use interruption::abandon;
pub use journal::{Earlier, Journal, Work};
pub use merge::Merger;
pub use output::{Output, refuse_inputs};
pub use part::Part;
pub use record::Record;
pub use shard::{Dealer, Shard};
