//! Channel addition with fields from the electrodes of the spikes, and from others whose fields
//! decode as well (Hsieh et al. 2019, section 2.7.3).

mod matching;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use fit::Settings;
use numerics::parallel;
use numerics::{random, stats};
use rand::seq::SliceRandom;

use recording::{Feedback, Grid, Result, fail, list};

use self::matching::{Matcher, Pair, RankedPools};
use crate::addition::{Draw, check_rows, distinct, require_both_scales};
use crate::chains::{Chain, Evaluator, Kept};
use crate::score::Score;
use crate::{Experiment, FoldSums, Protocol, Row, Scale};

/// Electrodes that are fitted together to learn their quality. All at once would cost the square of
/// their number.
const QUALITY_GROUP: usize = 16;

/// `None` is the paper's value, or less if the recording has too few electrodes for it.
#[derive(Clone, Debug)]
pub struct OverlapSettings {
    /// The scales that are added, each to a base of the other.
    pub adding: Vec<Scale>,
    /// The numbers of electrodes in the base.
    pub base: Option<Vec<usize>>,
    /// The draws of electrodes per base.
    pub repeats: usize,
    /// The number of electrodes in each of the two pools.
    pub pool: Option<usize>,
    /// The cc of the fields of two paired subsets differ by less than this.
    pub tolerance: f64,
    /// Seeds the draws of electrodes.
    pub seed: u64,
}

/// A job is one matched pair of subsets, with its additions.
pub struct Overlap<'a> {
    grid: &'a Grid,
    decoder: &'a Settings,
    protocol: &'a Protocol,
    settings: &'a OverlapSettings,
    first_pool: Vec<i64>,
    bases: Vec<usize>,
    prepared: OnceLock<(RankedPools, Evaluator<'a>)>,
}

impl<'a> Overlap<'a> {
    /// Draws the pools, and refuses settings that do not fit the grid.
    pub fn new(
        grid: &'a Grid,
        decoder: &'a Settings,
        protocol: &'a Protocol,
        settings: &'a OverlapSettings,
        feedback: &Feedback,
    ) -> Result<Self> {
        require_both_scales(decoder)?;
        if settings.repeats == 0 || settings.adding.is_empty() {
            fail!(
                Setting,
                "--repeats 0, or an empty --adding, leaves nothing to do";
                "use at least one of each"
            );
        }
        let first_pool = first_pool(grid, settings, feedback)?;
        let bases = bases(settings.base.as_deref(), first_pool.len(), feedback)?;
        let sets = bases.iter().map(|base| base + 1).sum::<usize>() * 2 * settings.adding.len();
        check_rows(
            sets.saturating_mul(settings.repeats)
                .saturating_mul(grid.targets.len()),
        )?;
        Ok(Self {
            grid,
            decoder,
            protocol,
            settings,
            first_pool,
            bases,
            prepared: OnceLock::new(),
        })
    }

    fn prepare(&self, feedback: &Feedback) -> Result<&(RankedPools, Evaluator<'a>)> {
        if let Some(prepared) = self.prepared.get() {
            return Ok(prepared);
        }
        let evaluator = |spikes: &[i64], fields: &[i64]| {
            Evaluator::new(
                self.grid.subset(&self.grid.channels_on(spikes, fields)),
                self.decoder,
                self.protocol,
            )
        };
        let electrodes = self.grid.fields.channels.distinct_electrodes();
        let mut quality = BTreeMap::new();
        feedback.begin("scoring each electrode's fields", electrodes.len());
        for group in electrodes.chunks(QUALITY_GROUP) {
            let alone: Vec<Vec<i64>> = group.iter().map(|&electrode| vec![electrode]).collect();
            quality.extend(group.iter().copied().zip(field_scores(
                &evaluator(&[], group)?,
                &alone,
                feedback,
            )?));
            feedback.advance(group.len());
        }
        let pools = RankedPools::new(&self.first_pool, &quality);
        let mean = |pool: &[i64]| {
            stats::mean(
                &pool
                    .iter()
                    .map(|electrode| quality[electrode])
                    .collect::<Vec<_>>(),
            )
        };
        feedback.note(format!(
            "the fields of one electrode have a mean cc of {:.3} in the overlapping pool, and \
             {:.3} in the other",
            mean(&pools.overlapping),
            mean(&pools.separate)
        ));
        let evaluator =
            evaluator(&pools.overlapping, &[&pools.overlapping[..], &pools.separate].concat())?;
        Ok(self.prepared.get_or_init(|| (pools, evaluator)))
    }

    /// The size of a job's subsets, and its repeat.
    fn job(&self, job: usize) -> (usize, usize) {
        (self.bases[job / self.settings.repeats], job % self.settings.repeats + 1)
    }

    /// A pair's additions, each with the name of the pool of its fields. Spikes are always of the
    /// overlapping subset.
    fn draws(&self, pair: &Pair, repeat: usize) -> Vec<(&'static str, Draw)> {
        let mut draws = Vec::new();
        for adding in distinct(&self.settings.adding) {
            for (pool, fields) in
                [("overlapping", &pair.overlapping), ("non-overlapping", &pair.separate)]
            {
                let (added, base) = adding.order(pair.overlapping.clone(), fields.clone());
                draws.push((pool, Draw { adding, repeat, base, added }));
            }
        }
        draws
    }

    fn score_jobs(
        &self,
        jobs: &[usize],
        kept: &mut Kept,
        feedback: &Feedback,
    ) -> Result<Vec<Vec<Row>>> {
        if jobs.is_empty() {
            return Ok(Vec::new());
        }
        let (pools, evaluator) = self.prepare(feedback)?;
        let grid = evaluator.grid();
        let jobs: Vec<_> = jobs.iter().map(|&job| self.job(job)).collect();
        let stream = |base: usize, repeat: usize| {
            random::stream(self.settings.seed, &[1, base as u64, repeat as u64])
        };
        let wanted = jobs
            .iter()
            .map(|&(base, repeat)| (base, stream(base, repeat)))
            .collect();
        feedback.begin("matching subsets", jobs.len());
        let score = |sets: &[Vec<i64>]| field_scores(evaluator, sets, feedback);
        let pairs = Matcher::new(pools, self.settings.tolerance, score).pairs(wanted, feedback)?;

        let draws: Vec<_> = pairs
            .iter()
            .zip(&jobs)
            .flat_map(|(pair, job)| self.draws(pair, job.1))
            .collect();
        let chains = parallel::map(&draws, |(_, draw)| draw.chain(grid));
        feedback.begin("adding channels", chains.len() * evaluator.folds());
        let scored = draws.iter().zip(evaluator.score(&chains, kept, feedback)?);
        let rows = parallel::map(scored, |((pool, draw), scores)| {
            draw.rows_after(pool, &grid.targets, &scores)
        });
        kept.add_all(&rows);
        let mut by_job = vec![Vec::new(); jobs.len()];
        for (draw, rows) in rows.into_iter().enumerate() {
            by_job[draw / (draws.len() / jobs.len())].extend(rows);
        }
        Ok(by_job)
    }
}

impl Experiment for Overlap<'_> {
    fn columns(&self) -> Vec<String> {
        tables::OVERLAP.after_recording(&[])
    }

    fn jobs(&self) -> usize {
        self.bases.len() * self.settings.repeats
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

/// The cc of the fields of each set of electrodes, as a mean over targets. A target without one
/// counts as 0.
fn field_scores(evaluator: &Evaluator, sets: &[Vec<i64>], feedback: &Feedback) -> Result<Vec<f64>> {
    let chain = |set: &Vec<i64>| {
        let channels = evaluator.grid().channels_on(&[], set);
        Chain { sizes: vec![(0, channels.features.len())], channels }
    };
    let chains: Vec<Chain> = sets.iter().map(chain).collect();
    let scores = evaluator.score(&chains, &mut Kept::new(None), &feedback.without_progress())?;
    let mean = |set: &Vec<Score>| {
        set.iter()
            .map(|s| s.cc)
            .filter(|cc| !cc.is_nan())
            .sum::<f64>()
            / set.len() as f64
    };
    Ok(scores.iter().flatten().map(mean).collect())
}

/// Random electrodes with both scales, which leave as many others with fields.
fn first_pool(grid: &Grid, settings: &OverlapSettings, feedback: &Feedback) -> Result<Vec<i64>> {
    let mut both = grid.spikes.channels.distinct_electrodes();
    let fields = grid.fields.channels.distinct_electrodes();
    both.retain(|electrode| grid.shares_electrodes && fields.contains(electrode));
    let most = both.len().min(fields.len() / 2);
    let there = format!(
        "{} electrodes have fields, and {} are known to have spikes too",
        fields.len(),
        both.len()
    );
    if most == 0 {
        fail!(
            Missing,
            "overlap needs electrodes with both scales, and as many others with fields, but \
             {there}";
            "spikes and fields must both give their `electrodes`; `msdecode sweep addition` works \
             without"
        );
    }
    let size = settings.pool.unwrap_or(most.min(40));
    if !(1..=most).contains(&size) {
        fail!(
            Setting,
            "two pools of --pool {size} do not fit: {there}";
            "use 1 to {most}, or leave --pool out"
        );
    }
    if settings.pool.is_none() && size < 40 {
        feedback.note(format!("--pool is {size}, so that two pools fit: {there}"));
    }
    both.shuffle(&mut random::stream(settings.seed, &[0]));
    both.truncate(size);
    Ok(both)
}

/// A default must be less than the pool, or matching would have no electrode to swap.
fn bases(given: Option<&[usize]>, pool: usize, feedback: &Feedback) -> Result<Vec<usize>> {
    if let Some(given) = given {
        if let Some(base) = given.iter().find(|base| !(1..=pool).contains(base)) {
            fail!(
                Setting,
                "--base {base} does not fit pools of {pool} electrodes";
                "use 1 to {pool}, or a larger --pool"
            );
        }
        return Ok(distinct(given));
    }
    let mut bases: Vec<usize> = [10, 20, 30]
        .into_iter()
        .filter(|&base| base < pool)
        .collect();
    if bases.is_empty() {
        bases.push(pool.div_ceil(2));
    }
    if bases.len() < 3 {
        feedback.note(format!("--base is {}, to fit pools of {pool}", list(&bases)));
    }
    Ok(bases)
}
