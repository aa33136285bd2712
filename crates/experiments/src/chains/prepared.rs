//! One fold as the fast path needs it, and the scoring of a chain in it.

use std::ops::Range;
use std::sync::Arc;

use fit::{FilterFit, SharedFit};
use ndarray::s;
use numerics::simd::Isa;
use numerics::stats::{self, Paired};
use recording::Grid;

use super::evidence::{ChainEvidence, FoldFields};
use super::held::{self, Hold};
use super::lanes::{Lanes, MAX_LANES, Run, Sums, TestSteps};
use super::rates::UnitRate;
use super::{Chain, Partial};
use crate::score::Score;

pub(super) struct Workspace {
    evidence: ChainEvidence,
    lanes: Lanes,
}

impl Workspace {
    pub fn new(isa: Isa) -> Self {
        Self { evidence: ChainEvidence::new(isa), lanes: Lanes::new(isa) }
    }
}

/// One target's filter. Its state is measured from the initial mean, in initial standard
/// deviations.
pub(super) struct Target {
    index: usize,
    sd: f64,
    /// W
    pub noise: f64,
    /// By unit of the grid; `None` for one that is left out.
    pub units: Vec<Option<UnitRate>>,
    /// The behavior of each test step less its mean over them; NaN where missing.
    pub truth: Vec<f64>,
    holds: Vec<Hold>,
    truth_mean: f64,
    truth_squares: f64,
    scored: f64,
}

pub(super) struct PreparedFold {
    targets: usize,
    /// Targets that have the same training samples.
    groups: Vec<(Option<FoldFields>, Vec<Target>)>,
}

impl Target {
    fn new(grid: &Grid, fit: &FilterFit, test: &Range<usize>) -> Self {
        let index = fit.targets[0];
        let origin = fit.initial.mean[0];
        let sd = fit.initial.covariance[[0, 0]].sqrt();
        let units = fit.units.iter().map(|unit| {
            let (beta, alpha) = unit.as_ref().map(|unit| (unit.beta, unit.alpha[0]))?;
            Some(UnitRate::new((beta + alpha * origin).exp() * grid.timeline.step, alpha * sd))
        });
        let behavior = grid.behavior.slice(s![test.clone(), index]);
        let present: Vec<f64> = behavior.iter().copied().filter(|x| !x.is_nan()).collect();
        let mean = stats::mean(&present);
        let truth: Vec<f64> = behavior.iter().map(|x| (x - mean) / sd).collect();
        let sampled = grid.fields.steps[grid.fields.samples_in(test)]
            .iter()
            .map(|step| step - test.start);
        Self {
            index,
            sd,
            noise: fit.dynamics.noise[[0, 0]] / (sd * sd),
            units: units.collect(),
            holds: held::holds(&sampled.collect::<Vec<_>>(), &truth),
            truth,
            truth_mean: (mean - origin) / sd,
            truth_squares: present.iter().map(|x| ((x - mean) / sd).powi(2)).sum(),
            scored: present.len() as f64,
        }
    }

    /// `None` if the estimate is not finite, or varies too little for its sums to give its
    /// variance.
    fn score(&self, sums: Sums) -> Option<Score> {
        let mean = sums.x / self.scored;
        let squares = sums.xx - sums.x * mean;
        let count = self.scored;
        let mean_a = self.truth_mean;
        let aa = self.truth_squares;
        let score = Score::from_sums(Paired {
            count,
            mean_a,
            mean_b: mean,
            aa,
            bb: squares,
            ab: sums.x_truth,
        });
        (squares > 1e-5 * sums.xx).then_some(Score { rmse: score.rmse * self.sd, ..score })
    }
}

impl PreparedFold {
    pub fn new(grid: &Grid, fit: &SharedFit, test: &Range<usize>) -> Self {
        let samples = |fit: &FilterFit| {
            fit.fields
                .as_ref()
                .map(|fields| Arc::as_ptr(fields.samples()))
        };
        let mut rest: Vec<&FilterFit> = fit
            .filters
            .iter()
            .filter(|fit| fit.initial.covariance[[0, 0]] > 0.0)
            .collect();
        let mut groups = Vec::new();
        while let Some(first) = rest.first().map(|fit| samples(fit)) {
            let group: Vec<&FilterFit> = rest.extract_if(.., |fit| samples(fit) == first).collect();
            let regressions: Option<Vec<_>> = group
                .iter()
                .map(|&fit| Some((fit, fit.fields.as_ref()?)))
                .collect();
            let fields = regressions.map(|fits| FoldFields::new(grid, &fits, test));
            groups.push((
                fields,
                group
                    .iter()
                    .map(|fit| Target::new(grid, fit, test))
                    .collect(),
            ));
        }
        Self { targets: grid.targets.len(), groups }
    }

    pub fn score(&self, test: &TestSteps, chain: &Chain, workspace: &mut Workspace) -> Partial {
        let Workspace { evidence, lanes } = workspace;
        let mut scores = vec![None; chain.sizes.len() * self.targets];
        for (fields, targets) in &self.groups {
            match fields {
                Some(fields) => evidence.compute(fields, chain),
                None => evidence.clear(chain, targets.len(), test.samples),
            }
            if let [(0, _)] = chain.sizes[..] {
                for (position, target) in targets.iter().enumerate() {
                    let information = evidence.information(position)[0];
                    let values = evidence.values(position);
                    scores[target.index] =
                        target.score(held::run(&target.holds, target.noise, information, values));
                }
                continue;
            }
            for (first, sizes) in (0..).step_by(MAX_LANES).zip(chain.sizes.chunks(MAX_LANES)) {
                let sizes: Vec<usize> = sizes.iter().map(|size| size.0).collect();
                let units = &chain.channels.units[..sizes[sizes.len() - 1]];
                for (position, target) in targets.iter().enumerate() {
                    let run = Run {
                        target,
                        test,
                        units,
                        sizes: &sizes,
                        evidence,
                        position,
                        first,
                    };
                    for (set, sums) in (first..).zip(lanes.run(&run)) {
                        scores[set * self.targets + target.index] = target.score(sums);
                    }
                }
            }
        }
        scores
    }
}
