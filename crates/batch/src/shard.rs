//! `--shard I/N`: which recordings a shard reads, and which of their jobs it runs.
//!
//! The recordings are laid end to end and cut into N equal stretches, so that few shards read each
//! one. The shards that meet in a recording are dealt its jobs in turn, as neighbouring jobs cost
//! about the same.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

const MAX_SHARDS: usize = 1_000_000;

/// One of several shares of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shard {
    /// From 1.
    pub index: usize,
    /// How many shares there are.
    pub count: usize,
}

impl Shard {
    /// A run that is not split.
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// Reads `I/N`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        let shard = numbers
            .map(|(index, count)| Self { index, count })
            .filter(Self::is_valid);
        shard.ok_or_else(|| format!("write I/N with 1 ≤ I ≤ N ≤ {MAX_SHARDS}, as 3/8"))
    }

    /// Whether the index lies within a count that is not too large.
    pub fn is_valid(&self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= MAX_SHARDS
    }

    /// The dealer of one recording among so many; `None` if this shard has no share in it.
    pub fn dealer(self, recording: usize, recordings: usize) -> Option<Dealer> {
        // A recording is N long and a shard as long as there are recordings, which keeps all ends
        // whole.
        let Range { start, end } = recording * self.count..(recording + 1) * self.count;
        let shards = start / recordings..end.div_ceil(recordings);
        let share =
            |shard: usize| end.min((shard + 1) * recordings) - start.max(shard * recordings);
        shards.contains(&(self.index - 1)).then(|| Dealer {
            own: self.index - 1 - shards.start,
            hands: shards
                .map(|shard| Hand { share: share(shard), dealt: 0 })
                .collect(),
        })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

struct Hand {
    share: usize,
    dealt: usize,
}

/// Deals the jobs of one recording to the shards that meet in it.
pub struct Dealer {
    hands: Vec<Hand>,
    own: usize,
}

impl Dealer {
    /// Gives some jobs to the shard that is furthest behind its share, and tells whether that is
    /// this one.
    pub fn deal(&mut self, jobs: usize) -> bool {
        let load = |hand: &Hand, other: &Hand| (2 * hand.dealt + jobs) * other.share;
        let next = self
            .hands
            .iter_mut()
            .enumerate()
            .min_by(|(_, a), (_, b)| load(a, b).cmp(&load(b, a)));
        next.is_some_and(|(index, hand)| {
            hand.dealt += jobs;
            index == self.own
        })
    }
}
