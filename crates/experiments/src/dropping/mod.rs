//! Channel dropping (Stavisky et al. 2015, figure 8): electrodes fail in the order of their
//! contribution.
//!
//! The order comes from the first part of the recording and the scores from the rest, so that no
//! scored step helps to choose the channels, and every fold has the same ones.

mod contribution;
mod settings;
mod weights;

use std::sync::OnceLock;

use fit::{Fitter, Settings};
use recording::{ChannelSet, Channels, Feedback, Grid, Result, fail};

pub use self::contribution::Contributions;
pub use self::settings::DroppingSettings;
use self::settings::ranking_steps;
use crate::chains::{Chain, Evaluator, Kept};
use crate::score::Score;
use crate::{Cell, Experiment, FoldSums, Protocol, Row, Signals};

/// The most points of a curve by default.
const POINTS: usize = 24;
/// The points of one job, which share vector lanes.
const JOB_POINTS: usize = 8;

fn protocols(
    grid: &Grid,
    available: &[Signals],
    given: Option<&[Signals]>,
    feedback: &Feedback,
) -> Result<Vec<Signals>> {
    let mut possible = available.to_vec();
    if !grid.shares_electrodes && possible.contains(&Signals::Both) {
        possible.retain(|&signals| signals != Signals::Both);
        feedback.note(
            "spikes and fields are not known to share electrodes, so they cannot be dropped \
                 together",
        );
    }
    if let Some(absent) = given
        .into_iter()
        .flatten()
        .find(|signals| !possible.contains(signals))
    {
        fail!(
            Setting,
            "--dropping {} does not fit this decoder and these channels", absent.name();
            "choose from: {}; `both` needs the electrode numbers of both scales",
            recording::list(possible.iter().map(|signals| signals.name()))
        );
    }
    Ok(given.map_or(possible, <[_]>::to_vec))
}

/// The numbers of electrodes to drop, in ascending order.
fn points(grid: &Grid, dropping: Signals, given: Option<&[usize]>) -> Result<Vec<usize>> {
    let channels = if dropping.has_spikes() {
        &grid.spikes.channels
    } else {
        &grid.fields.channels
    };
    let count = channels.distinct_electrodes().len();
    let Some(given) = given else {
        return Ok((0..count).step_by(count.div_ceil(POINTS).max(1)).collect());
    };
    if let Some(dropped) = given.iter().find(|&&dropped| dropped > count) {
        fail!(
            Setting,
            "--dropped {dropped} is more than the {count} electrodes with {}",
            dropping.ranked_by().name();
            "use at most {count}, or leave --dropped out"
        );
    }
    let mut points = given.to_vec();
    points.sort_unstable();
    points.dedup();
    Ok(points)
}

/// Some points of one curve.
struct Job {
    dropping: Signals,
    signals: Signals,
    dropped: Vec<usize>,
}

impl Job {
    /// The electrodes with spikes and with fields that remain. Each list has those first that are
    /// lost last.
    fn remaining(&self, grid: &Grid, order: &[i64], dropped: usize) -> (Vec<i64>, Vec<i64>) {
        let of_scale = |channels: &Channels, used: bool, lost: bool| {
            let mut electrodes = if used { channels.distinct_electrodes() } else { Vec::new() };
            if lost {
                electrodes.retain(|electrode| !order[..dropped].contains(electrode));
                electrodes.sort_by_cached_key(|electrode| {
                    order.iter().rev().position(|other| other == electrode)
                });
            }
            electrodes
        };
        (
            of_scale(&grid.spikes.channels, self.signals.has_spikes(), self.dropping.has_spikes()),
            of_scale(&grid.fields.channels, self.signals.has_fields(), self.dropping.has_fields()),
        )
    }

    /// The distinct sets that are not empty, from the smallest up.
    fn chain(&self, grid: &Grid, order: &[i64]) -> Chain {
        let mut chain = Chain { channels: ChannelSet::default(), sizes: Vec::new() };
        for &dropped in self.dropped.iter().rev() {
            let (spikes, fields) = self.remaining(grid, order, dropped);
            chain.channels = grid.channels_on(&spikes, &fields);
            chain
                .sizes
                .push((chain.channels.units.len(), chain.channels.features.len()));
        }
        chain.sizes.dedup();
        chain.sizes.retain(|&size| size != (0, 0));
        chain
    }

    /// The set and the rows of each point, from the scores of the job's chain, as [set][target].
    fn points(
        &self,
        grid: &Grid,
        order: &[i64],
        chain: &Chain,
        scores: &[Vec<Score>],
    ) -> Vec<(usize, Vec<Row>)> {
        let mut points = Vec::new();
        for &dropped in &self.dropped {
            let (spikes, fields) = self.remaining(grid, order, dropped);
            let ChannelSet { units, features } = grid.channels_on(&spikes, &fields);
            let Some(set) = chain
                .sizes
                .iter()
                .position(|&size| size == (units.len(), features.len()))
            else {
                continue;
            };
            let row = |(target, score): (&String, &Score)| {
                vec![
                    self.dropping.name().into(),
                    self.signals.name().into(),
                    dropped.into(),
                    target.as_str().into(),
                    score.cc.into(),
                    score.r2.into(),
                    grid.timeline.start.into(),
                    Cell::electrodes(&spikes),
                    Cell::electrodes(&fields),
                ]
            };
            points.push((set, grid.targets.iter().zip(&scores[set]).map(row).collect()));
        }
        points
    }
}

/// A job is a few points of one curve of score against failed electrodes.
pub struct Dropping<'a> {
    grid: &'a Grid,
    decoder: &'a Settings,
    ranking_steps: usize,
    /// The electrodes by their contribution to the decoder of spikes, and to that of fields.
    orders: [OnceLock<Vec<i64>>; 2],
    evaluator: Evaluator<'a>,
    jobs: Vec<Job>,
}

impl<'a> Dropping<'a> {
    /// Plans the jobs, and refuses settings that do not fit the grid.
    pub fn new(
        grid: &'a Grid,
        decoder: &'a Settings,
        protocol: &Protocol,
        settings: &DroppingSettings,
        feedback: &Feedback,
    ) -> Result<Self> {
        Fitter::new(grid, decoder)?;
        let (ranking_steps, first) = ranking_steps(grid, protocol, settings.ranking)?;
        if first == grid.timeline.steps {
            fail!(
                Setting,
                "--ranking {} leaves no steps to score", settings.ranking;
                "use a smaller --ranking; only --contributions can take the whole recording"
            );
        }
        let available = Signals::available(grid, decoder);
        let mut jobs = Vec::new();
        for dropping in protocols(grid, &available, settings.dropping.as_deref(), feedback)? {
            let points = points(grid, dropping, settings.dropped.as_deref())?;
            for &signals in &available {
                jobs.extend(points.chunks(JOB_POINTS).map(|points| Job {
                    dropping,
                    signals,
                    dropped: points.to_vec(),
                }));
            }
        }
        let evaluator =
            Evaluator::new(grid.excerpt(first..grid.timeline.steps), decoder, protocol)?;
        Ok(Self {
            grid,
            decoder,
            ranking_steps,
            orders: Default::default(),
            evaluator,
            jobs,
        })
    }

    fn order(&self, dropping: Signals, feedback: &Feedback) -> Result<&[i64]> {
        let order = &self.orders[usize::from(!dropping.has_spikes())];
        if let Some(order) = order.get() {
            return Ok(order);
        }
        let ranked = contribution::rank(
            self.grid,
            dropping.ranked_by(),
            self.decoder,
            self.ranking_steps,
            feedback,
        )?;
        Ok(order.get_or_init(|| ranked.iter().map(|one| one.electrode).collect()))
    }

    fn score_jobs(
        &self,
        jobs: &[usize],
        kept: &mut Kept,
        feedback: &Feedback,
    ) -> Result<Vec<Vec<Row>>> {
        let grid = self.evaluator.grid();
        let mut planned = Vec::new();
        // Curves repeat: the flat ones along their length, and that of spikes alone in both
        // protocols of the paper.
        let mut chains: Vec<Chain> = Vec::new();
        for job in jobs.iter().map(|&job| &self.jobs[job]) {
            let order = self.order(job.dropping, feedback)?;
            let chain = job.chain(grid, order);
            let mut index = chains
                .iter()
                .position(|old| old.sizes == chain.sizes && old.channels == chain.channels);
            if index.is_none() && !chain.sizes.is_empty() {
                index = Some(chains.len());
                chains.push(chain);
            }
            planned.push((job, order, index));
        }
        feedback.begin("dropping channels", chains.len() * self.evaluator.folds());
        let scores = self.evaluator.score(&chains, kept, feedback)?;
        let mut by_job = Vec::new();
        for (job, order, index) in planned {
            let mut rows = Vec::new();
            if let Some(index) = index {
                for (set, point) in job.points(grid, order, &chains[index], &scores[index]) {
                    kept.add(&point, index, set * grid.targets.len());
                    rows.extend(point);
                }
            }
            by_job.push(rows);
        }
        Ok(by_job)
    }
}

impl Experiment for Dropping<'_> {
    fn columns(&self) -> Vec<String> {
        tables::DROPPING.after_recording(&[])
    }

    fn jobs(&self) -> usize {
        self.jobs.len()
    }

    fn run(&self, jobs: &[usize], feedback: &Feedback) -> Result<Vec<Vec<Row>>> {
        self.score_jobs(jobs, &mut Kept::new(None), feedback)
    }

    fn run_with_folds(
        &self,
        jobs: &[usize],
        sums: &mut FoldSums,
        feedback: &Feedback,
    ) -> Result<Vec<Vec<Row>>> {
        self.score_jobs(jobs, &mut Kept::new(Some(sums)), feedback)
    }
}
