//! The mean and covariance of the field features over training samples. Folds have most samples in
//! common, so the sums of fixed blocks are kept, and added up. A block with any test sample is
//! never used.

use std::ops::Range;
use std::sync::OnceLock;

use ndarray::{Array1, Array2, Axis, s};
use numerics::linalg;
use recording::Features;

/// The memory that the blocks' sums may take.
const CACHE_BYTES: usize = 128 << 20;
const MOST_BLOCKS: usize = 20;

/// A feature that is missing in any of the samples has NaN here.
pub(crate) struct Moments {
    pub mean: Array1<f64>,
    /// Divided by n.
    pub covariance: Array2<f64>,
}

struct BlockSums {
    mean: Array1<f64>,
    scatter: Array2<f64>,
}

pub(crate) struct MomentCache<'a> {
    values: &'a Array2<f64>,
    blocks: Vec<(Range<usize>, OnceLock<BlockSums>)>,
}

impl<'a> MomentCache<'a> {
    pub fn new(fields: &'a Features) -> Self {
        let (samples, features) = fields.values.dim();
        let count = (CACHE_BYTES / (8 * features * features).max(1))
            .min(MOST_BLOCKS)
            .min(samples / 64);
        let blocks = (0..count)
            .map(|block| (block * samples / count..(block + 1) * samples / count, OnceLock::new()));
        Self { values: &fields.values, blocks: blocks.collect() }
    }

    /// `samples` are ascending.
    pub fn moments(&self, samples: &[usize]) -> Moments {
        let position = |sample: usize| samples.partition_point(|&other| other < sample);
        let is_whole =
            |range: &Range<usize>| position(range.end) - position(range.start) == range.len();
        let whole: Vec<_> = self
            .blocks
            .iter()
            .filter(|(range, _)| is_whole(range))
            .collect();
        let in_whole = |sample: &usize| whole.iter().any(|(range, _)| range.contains(sample));
        let loose: Vec<usize> = samples
            .iter()
            .copied()
            .filter(|sample| !in_whole(sample))
            .collect();
        let loose_sums = (!loose.is_empty()).then(|| sums(self.values.select(Axis(0), &loose)));

        let block_sums = whole.iter().map(|(range, cell)| {
            (
                range.len() as f64,
                cell.get_or_init(|| sums(self.values.slice(s![range.clone(), ..]).to_owned())),
            )
        });
        let parts: Vec<(f64, &BlockSums)> = block_sums
            .chain(loose_sums.iter().map(|sums| (loose.len() as f64, sums)))
            .collect();
        let features = self.values.ncols();
        let total = samples.len().max(1) as f64;
        let first = parts
            .first()
            .map_or_else(|| Array1::zeros(features), |(_, sums)| sums.mean.clone());
        let mean = parts.iter().fold(first.clone(), |mean, (count, sums)| {
            mean + (&sums.mean - &first) * (count / total)
        });
        let between = Array2::from_shape_fn((parts.len(), features), |(p, i)| {
            parts[p].0.sqrt() * (parts[p].1.mean[i] - mean[i])
        });
        let scatter = parts
            .iter()
            .fold(linalg::gram(between.view()), |scatter, (_, sums)| scatter + &sums.scatter);
        Moments { mean, covariance: scatter / total }
    }
}

fn sums(mut rows: Array2<f64>) -> BlockSums {
    BlockSums {
        mean: linalg::centre(&mut rows),
        scatter: linalg::gram(rows.view()),
    }
}
