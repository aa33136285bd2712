//! Two pools of electrodes whose fields decode equally well, and subsets of them that do (Hsieh et
//! al. 2019, section 2.7.3).
//!
//! Many searches advance side by side, so that each round asks for the scores of many sets at once.

use std::collections::{BTreeMap, BTreeSet};

use numerics::random::Random;
use rand::seq::SliceRandom;
use recording::{Feedback, Result, fail};

/// The most overlapping subsets that are drawn for one pair.
const ATTEMPTS: usize = 100;

/// The two pools, each from its worst electrode to its best.
pub(super) struct RankedPools {
    pub overlapping: Vec<i64>,
    pub separate: Vec<i64>,
}

impl RankedPools {
    /// Gives each electrode of `first` the unused one outside it whose quality is closest.
    pub fn new(first: &[i64], quality: &BTreeMap<i64, f64>) -> Self {
        let mut rest: Vec<i64> = quality
            .keys()
            .copied()
            .filter(|electrode| !first.contains(electrode))
            .collect();
        let closest = |electrode: &i64| {
            let distance = |at: &usize| (quality[&rest[*at]] - quality[electrode]).abs();
            let at = (0..rest.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
            Some(rest.remove(at))
        };
        let ranked = |mut pool: Vec<i64>| {
            pool.sort_by(|a, b| quality[a].total_cmp(&quality[b]).then(a.cmp(b)));
            pool
        };
        Self {
            separate: ranked(first.iter().filter_map(closest).collect()),
            overlapping: ranked(first.to_vec()),
        }
    }
}

/// Matched subsets. Electrodes at the same position had the same rank before any replacement.
pub(super) struct Pair {
    pub overlapping: Vec<i64>,
    pub separate: Vec<i64>,
}

/// One attempt to match a subset of the overlapping pool.
struct Search {
    overlapping: Vec<i64>,
    goal: f64,
    /// The non-overlapping subset, as ranks in its pool.
    ranks: Vec<usize>,
    /// Its score less the goal, now and at first.
    gap: f64,
    first_gap: f64,
    /// The position in `ranks` of the latest replacement.
    replaced: Option<usize>,
}

impl Search {
    fn unused(&self, pool: usize) -> impl DoubleEndedIterator<Item = usize> {
        (0..pool).filter(|rank| !self.ranks.contains(rank))
    }

    /// Swaps the worst electrode for the best unused one, or the reverse. False once the score has
    /// crossed the goal, or no swap leads toward it.
    fn replace(&mut self, pool: usize) -> bool {
        let members = self.ranks.iter().copied().zip(0..);
        let swap = match self.first_gap < 0.0 {
            true => members
                .min()
                .zip(self.unused(pool).next_back())
                .filter(|((old, _), new)| new > old),
            false => members
                .max()
                .zip(self.unused(pool).next())
                .filter(|((old, _), new)| new < old),
        };
        let Some(((_, at), new)) = swap.filter(|_| self.gap * self.first_gap > 0.0) else {
            return false;
        };
        self.ranks[at] = new;
        self.replaced = Some(at);
        true
    }

    /// The subset as it is, and with each unused electrode in place of the latest replacement.
    fn alternatives(&self, pool: usize) -> Vec<Vec<usize>> {
        let with =
            |at: usize, rank: usize| [&self.ranks[..at], &[rank], &self.ranks[at + 1..]].concat();
        let others = self
            .unused(pool)
            .filter_map(|rank| Some(with(self.replaced?, rank)));
        std::iter::once(self.ranks.clone()).chain(others).collect()
    }
}

pub(super) struct Matcher<'a, F> {
    pools: &'a RankedPools,
    tolerance: f64,
    /// Scores the fields of each of some sets of electrodes.
    score: F,
    known: BTreeMap<Vec<i64>, f64>,
}

impl<'a, F: Fn(&[Vec<i64>]) -> Result<Vec<f64>>> Matcher<'a, F> {
    pub fn new(pools: &'a RankedPools, tolerance: f64, score: F) -> Self {
        Self { pools, tolerance, score, known: BTreeMap::new() }
    }

    /// One pair for each size and random stream. It does not depend on the others.
    pub fn pairs(
        &mut self,
        wanted: Vec<(usize, Random)>,
        feedback: &Feedback,
    ) -> Result<Vec<Pair>> {
        // One pair of each size goes first, so that a hopeless size is found out quickly.
        let mut sizes = BTreeSet::new();
        let (first, rest) = wanted
            .into_iter()
            .enumerate()
            .partition(|(_, (size, _))| sizes.insert(*size));
        let mut pairs = self.search(first, feedback)?;
        pairs.extend(self.search(rest, feedback)?);
        Ok(pairs.into_values().collect())
    }

    fn search(
        &mut self,
        mut open: Vec<(usize, (usize, Random))>,
        feedback: &Feedback,
    ) -> Result<BTreeMap<usize, Pair>> {
        let mut found = BTreeMap::new();
        let mut closest = BTreeMap::new();
        for _ in 0..ATTEMPTS {
            let draws = open.iter_mut().map(|(_, (size, rng))| {
                let mut ranks: Vec<usize> = (0..self.pools.overlapping.len()).collect();
                ranks.shuffle(rng);
                ranks.truncate(*size);
                ranks
            });
            let draws = draws.collect();
            for ((index, _), (pair, distance)) in open.iter().zip(self.attempt(draws)?) {
                closest
                    .entry(*index)
                    .and_modify(|least| *least = distance.min(*least))
                    .or_insert(distance);
                if distance < self.tolerance {
                    found.insert(*index, pair);
                    feedback.advance(1);
                }
            }
            open.retain(|(index, _)| !found.contains_key(index));
        }
        if let Some((index, (size, _))) = open.first() {
            fail!(
                Setting,
                "no match for --base {size}: in {ATTEMPTS} draws, the fields of non-overlapping \
                 electrodes never decoded within {} of the cc of the overlapping ones; the \
                 closest differed by {:.3e}",
                self.tolerance,
                closest[index];
                "use a smaller --base, which leaves more electrodes to swap, a larger \
                 --tolerance, or another --pool or --seed"
            );
        }
        Ok(found)
    }

    /// For each subset of the overlapping pool, given as ranks: the closest pair, and how far its
    /// scores are apart.
    fn attempt(&mut self, draws: Vec<Vec<usize>>) -> Result<Vec<(Pair, f64)>> {
        let RankedPools { overlapping, separate } = self.pools;
        let goals = self.scores(draws.iter().map(|ranks| at_ranks(overlapping, ranks)))?;
        let starts = self.scores(draws.iter().map(|ranks| at_ranks(separate, ranks)))?;
        let begin = |(ranks, (goal, start)): (Vec<usize>, (f64, f64))| {
            let overlapping = at_ranks(overlapping, &ranks);
            let gap = start - goal;
            Search {
                overlapping,
                goal,
                ranks,
                gap,
                first_gap: gap,
                replaced: None,
            }
        };
        let mut searches: Vec<Search> = draws
            .into_iter()
            .zip(goals.into_iter().zip(starts))
            .map(begin)
            .collect();
        let mut moving: Vec<&mut Search> = searches.iter_mut().collect();
        while !moving.is_empty() {
            moving.retain_mut(|search| search.replace(separate.len()));
            let scores = self.scores(
                moving
                    .iter()
                    .map(|search| at_ranks(separate, &search.ranks)),
            )?;
            moving
                .iter_mut()
                .zip(scores)
                .for_each(|(search, score)| search.gap = score - search.goal);
        }
        let alternatives: Vec<_> = searches
            .iter()
            .map(|search| search.alternatives(separate.len()))
            .collect();
        let mut scores = self
            .scores(
                alternatives
                    .iter()
                    .flatten()
                    .map(|ranks| at_ranks(separate, ranks)),
            )?
            .into_iter();
        let closest = |(search, alternatives): (Search, Vec<Vec<usize>>)| {
            let distances = scores.by_ref().map(|score| (score - search.goal).abs());
            let (ranks, distance) = alternatives
                .iter()
                .zip(distances)
                .min_by(|a, b| a.1.total_cmp(&b.1))?;
            Some((
                Pair {
                    overlapping: search.overlapping,
                    separate: at_ranks(separate, ranks),
                },
                distance,
            ))
        };
        Ok(searches
            .into_iter()
            .zip(alternatives)
            .filter_map(closest)
            .collect())
    }

    /// Scores each set once. Sorting makes its score the same to the last digit, whichever search
    /// comes to it first.
    fn scores(&mut self, sets: impl Iterator<Item = Vec<i64>>) -> Result<Vec<f64>> {
        let mut sets: Vec<Vec<i64>> = sets.collect();
        sets.iter_mut().for_each(|set| set.sort_unstable());
        let new: BTreeSet<&Vec<i64>> = sets
            .iter()
            .filter(|set| !self.known.contains_key(*set))
            .collect();
        if !new.is_empty() {
            let new: Vec<Vec<i64>> = new.into_iter().cloned().collect();
            let scores = (self.score)(&new)?;
            self.known.extend(new.into_iter().zip(scores));
        }
        Ok(sets.iter().map(|set| self.known[set]).collect())
    }
}

fn at_ranks(pool: &[i64], ranks: &[usize]) -> Vec<i64> {
    ranks.iter().map(|&rank| pool[rank]).collect()
}

#[test]
fn the_search_follows_the_published_steps() {
    let quality = [(1, 0.1), (2, 0.5), (3, 0.45), (4, 0.9), (5, 0.2)].into();
    assert_eq!(RankedPools::new(&[2, 1], &quality).separate, [5, 3]);

    // A set scores the sum of its numbers. The goal is 10 + 25; 1 + 12 becomes 40 + 12, and then
    // 22 + 12.
    let pools = RankedPools {
        overlapping: vec![10, 25, 26, 27, 28],
        separate: vec![1, 12, 18, 22, 40],
    };
    let sums = |sets: &[Vec<i64>]| {
        Ok(sets
            .iter()
            .map(|set| set.iter().sum::<i64>() as f64)
            .collect())
    };
    let (pair, distance) = Matcher::new(&pools, 2.0, sums)
        .attempt(vec![vec![0, 1]])
        .unwrap()
        .remove(0);
    assert_eq!((pair.overlapping, pair.separate, distance), (vec![10, 25], vec![22, 12], 1.0));
}
