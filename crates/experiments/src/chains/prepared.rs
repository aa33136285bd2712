//! One fold as the fast path needs it, and the scoring of a chain in it.

use std::ops::Range;
use std::sync::Arc;

use fit::{FilterFit, SharedFit};

use numerics::simd::Isa;

use recording::Grid;

use super::chain::{Chain, Partial};
use super::evidence::{ChainEvidence, FoldFields};
use super::held;
use super::kernel::Run;
use super::lanes::Lanes;
use super::target::Target;
use super::test_steps::{MAX_LANES, TestSteps};

pub(super) struct Workspace {
    evidence: ChainEvidence,
    lanes: Lanes,
}

impl Workspace {
    pub fn new(isa: Isa) -> Self {
        Self { evidence: ChainEvidence::new(isa), lanes: Lanes::new(isa) }
    }
}

pub(super) struct PreparedFold {
    targets: usize,
    /// Targets that have the same training samples.
    groups: Vec<(Option<FoldFields>, Vec<Target>)>,
    /// Whether each unit is tuned, and has a gap in the test steps. The lanes know of no gaps.
    has_gap: Vec<bool>,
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
        let has_gap = |unit: usize| {
            let in_test = |gap: &Range<usize>| gap.start < test.end && test.start < gap.end;
            grid.spikes.gaps(unit).iter().any(in_test)
                && fit.filters.iter().any(|fit| fit.units[unit].is_some())
        };
        let has_gap = (0..grid.spikes.channels.len()).map(has_gap).collect();
        Self { targets: grid.targets.len(), groups, has_gap }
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
        if let Some(first) = chain
            .channels
            .units
            .iter()
            .position(|&unit| self.has_gap[unit])
        {
            let whole = chain.sizes.partition_point(|size| size.0 <= first);
            scores[whole * self.targets..].fill(None);
        }
        scores
    }
}
