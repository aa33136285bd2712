//! Sorts an electrode's waveforms by k-means on their first two principal components (Li et al.
//! 2014).

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use numerics::linalg;
use numerics::random::{self, Random};
use rand::Rng;
use rayon::prelude::*;
use recording::Result;

use super::filter::Cascade;
use super::scan::{Scanner, Segment, Tile};

/// Seconds of a waveform before its crossing, and from it on.
const BEFORE: f64 = 0.0004;
pub const AFTER: f64 = 0.0012;

/// The most waveforms of an electrode that are learnt from, and the fewest for each unit.
const MOST_EXAMPLES: usize = 1000;
const FEWEST_EXAMPLES: usize = 10;

const RESTARTS: usize = 8;
const MOST_ITERATIONS: usize = 100;

type Point = [f64; 2];

pub struct Sorter<'a> {
    pub scanner: &'a Scanner<'a>,
    pub band: &'a Cascade,
    pub rate: f64,
}

/// What was learnt about one electrode.
pub struct Clusters {
    axes: Array2<f64>,
    centres: Vec<Point>,
}

impl Sorter<'_> {
    /// Each channel's clusters, from its crossings before the row `end`; none where those are too
    /// few.
    pub fn learn(
        &self,
        trains: &[Vec<usize>],
        end: usize,
        units: usize,
        seed: u64,
    ) -> Result<Vec<Option<Clusters>>> {
        let spread = |train: &Vec<usize>| {
            let early = &train[..train.partition_point(|&row| row < end)];
            early
                .iter()
                .copied()
                .step_by(early.len().div_ceil(MOST_EXAMPLES).max(1))
                .collect()
        };
        let examples: Vec<Vec<usize>> = trains.iter().map(spread).collect();
        let segments = self
            .scanner
            .segments
            .par_iter()
            .filter(|segment| segment.rows.start < end);
        let parts = segments
            .map(|segment| self.waveforms(segment, &examples))
            .collect::<Result<Vec<_>>>()?;
        let learn = |channel: usize| {
            let views: Vec<_> = parts.iter().map(|part| part[channel].view()).collect();
            let waveforms = ndarray::concatenate(Axis(0), &views).ok()?;
            Clusters::learn(waveforms.view(), units, &mut random::stream(seed, &[channel as u64]))
        };
        Ok((0..trains.len()).into_par_iter().map(learn).collect())
    }

    /// The cluster of each crossing, by channel.
    pub fn label(
        &self,
        trains: &[Vec<usize>],
        clusters: &[Option<Clusters>],
    ) -> Result<Vec<Vec<u8>>> {
        let label = |segment| {
            let labels = self
                .waveforms(segment, trains)?
                .into_iter()
                .zip(clusters)
                .map(|(waveforms, clusters)| {
                    clusters
                        .as_ref()
                        .map_or(vec![0; waveforms.nrows()], |clusters| {
                            clusters.label(waveforms.view())
                        })
                });
            Ok(labels.collect())
        };
        let parts: Vec<Vec<Vec<u8>>> = self
            .scanner
            .segments
            .par_iter()
            .map(label)
            .collect::<Result<_>>()?;
        Ok((0..trains.len())
            .map(|channel| {
                parts
                    .iter()
                    .flat_map(|part| &part[channel])
                    .copied()
                    .collect()
            })
            .collect())
    }

    /// For each channel, [crossing, sample] of those in a segment. Missing samples are 0.
    fn waveforms(&self, segment: &Segment, trains: &[Vec<usize>]) -> Result<Vec<Array2<f32>>> {
        let [before, after] = [BEFORE, AFTER].map(|seconds| (seconds * self.rate).ceil() as usize);
        let index = |train: &[usize], row: usize| train.partition_point(|&other| other < row);
        let trains: Vec<_> = trains
            .iter()
            .map(|t| &t[index(t, segment.rows.start)..index(t, segment.rows.end)])
            .collect();
        let mut waveforms: Vec<_> = trains
            .iter()
            .map(|train| Array2::zeros((train.len(), before + after)))
            .collect();
        let mut cut = |tile: &Tile| {
            let start = tile.first_row;
            let end = tile.first_row + tile.rows.len();
            for (lane, channel) in tile.channels.clone().enumerate() {
                let train = trains[channel];
                for spike in
                    index(train, (start + 1).saturating_sub(after))..index(train, end + before)
                {
                    for row in train[spike].saturating_sub(before).max(start)
                        ..end.min(train[spike] + after)
                    {
                        let value = tile.rows[row - start][lane];
                        waveforms[channel][[spike, row + before - train[spike]]] =
                            if value.is_finite() { value } else { 0.0 };
                    }
                }
            }
        };
        self.scanner
            .scan(segment, &mut [(self.band, &mut cut)], &mut |_, _| ())?;
        Ok(waveforms)
    }
}

impl Clusters {
    fn learn(waveforms: ArrayView2<f32>, units: usize, rng: &mut Random) -> Option<Self> {
        if waveforms.nrows() < FEWEST_EXAMPLES * units {
            return None;
        }
        let mut centred = waveforms.mapv(f64::from).as_standard_layout().into_owned();
        linalg::centre(&mut centred);
        let axes = linalg::symmetric_eigen(&linalg::gram(centred.view()))?
            .1
            .slice(s![.., ..2])
            .to_owned();
        let points = project(waveforms, &axes);
        let tries = (0..RESTARTS).map(|_| k_means(&points, units, rng));
        let (mut centres, _) = tries.min_by(|a, b| a.1.total_cmp(&b.1))?;
        // The unit with the largest waveform comes first.
        centres.sort_by(|a, b| b[0].hypot(b[1]).total_cmp(&a[0].hypot(a[1])));
        Some(Self { axes, centres })
    }

    fn label(&self, waveforms: ArrayView2<f32>) -> Vec<u8> {
        project(waveforms, &self.axes)
            .iter()
            .map(|point| nearest(point, &self.centres).0 as u8)
            .collect()
    }
}

fn project(waveforms: ArrayView2<f32>, axes: &Array2<f64>) -> Vec<Point> {
    let point = |waveform: Array1<f64>| [0, 1].map(|axis| waveform.dot(&axes.column(axis)));
    waveforms
        .rows()
        .into_iter()
        .map(|waveform| point(waveform.mapv(f64::from)))
        .collect()
}

/// The nearest centre, and the squared distance to it.
fn nearest(point: &Point, centres: &[Point]) -> (usize, f64) {
    let distances = centres
        .iter()
        .map(|centre| (point[0] - centre[0]).powi(2) + (point[1] - centre[1]).powi(2));
    distances
        .enumerate()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or((0, 1.0))
}

/// Lloyd's iteration from a k-means++ start (Arthur and Vassilvitskii 2007): centres, and the sum
/// of squares left.
fn k_means(points: &[Point], count: usize, rng: &mut Random) -> (Vec<Point>, f64) {
    let cost = |centres: &[Point]| {
        points
            .iter()
            .map(|point| nearest(point, centres).1)
            .sum::<f64>()
    };
    let mut centres = Vec::new();
    while centres.len() < count {
        let mut left = rng.random::<f64>() * cost(&centres);
        let drawn = points.iter().find(|point| {
            left -= nearest(point, &centres).1;
            left <= 0.0
        });
        centres.push(drawn.copied().unwrap_or(points[0]));
    }
    for _ in 0..MOST_ITERATIONS {
        let mut sums = vec![[0.0; 3]; count];
        for point in points {
            let sum = &mut sums[nearest(point, &centres).0];
            *sum = [sum[0] + point[0], sum[1] + point[1], sum[2] + 1.0];
        }
        let moved = sums
            .iter()
            .zip(&centres)
            .map(|(&[x, y, n], old)| if n > 0.0 { [x / n, y / n] } else { *old });
        let moved: Vec<Point> = moved.collect();
        if moved == centres {
            break;
        }
        centres = moved;
    }
    let left = cost(&centres);
    (centres, left)
}
