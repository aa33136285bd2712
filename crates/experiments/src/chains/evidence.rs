//! The field evidence of all sets of a chain, for all targets, from one Cholesky factor.
//!
//! A target of variance v has Z = S − v·C·C', where the features' covariance S = L·L' is the same
//! for every target. With u = L⁻¹C and q = u'u, C'Z⁻¹ = u'L⁻¹/(1 − v·q). For nested sets, q and
//! u'L⁻¹y are prefix sums.

use std::ops::Range;

use fit::{FieldRegression, FilterFit};
use ndarray::s;
use numerics::linalg;
use numerics::nested::{Collect, NestedFactor, PanelVisitor};
use numerics::simd::{Aligned, F64s, Isa, Simd};
use numerics::vector::add_scaled;
use recording::Grid;

use super::chain::Chain;
use super::test_steps::MAX_LANES;

/// While S's correlation matrix has no eigenvalue below the first of these, and 1 − v·q is above
/// the second, Z's has none below their product, so that the plain path would not shrink Z either.
const LEAST_EIGENVALUE: f64 = 1e-5;
const LEAST_UNEXPLAINED: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq)]
enum Feature {
    Complete,
    /// Missing in some training or test samples, which only the plain path handles.
    Incomplete,
    LeftOut,
}

/// One fold's regression of the features on targets that have the same training samples. Each
/// target is measured from its initial mean, in its initial standard deviations.
pub(super) struct FoldFields {
    features: Vec<Feature>,
    training_samples: usize,
    covariance: Vec<f64>,
    /// Whether S is well conditioned as a whole, and so for every set.
    definite: bool,
    /// C, [feature][target].
    loading: Vec<f64>,
    /// Each target's mean and variance over the training samples.
    moments: Vec<(f64, f64)>,
    /// The test samples less the training mean, [feature][sample].
    test: Vec<f64>,
    samples: usize,
}

/// What the fields say in each set of one chain, and the memory to work it out in.
pub(super) struct ChainEvidence {
    isa: Isa,
    factor: NestedFactor,
    /// The number of sets, rounded up to whole groups of lanes.
    pub stride: usize,
    /// C'Z⁻¹C, [target][set]. It is NaN for a set that must take the plain path.
    information: Vec<f64>,
    /// C'Z⁻¹(y − bias), [target][sample][set], or [target][sample] if the sets have the same
    /// features.
    values: Aligned<f64>,
    pub is_shared: bool,
    samples: usize,
}

impl FoldFields {
    pub fn new(grid: &Grid, fits: &[(&FilterFit, &FieldRegression)], steps: &Range<usize>) -> Self {
        let first = fits[0].1;
        let count = grid.fields.channels.len();
        let (mean, covariance) = first.feature_moments();
        let test = &grid
            .fields
            .values
            .slice(s![grid.fields.samples_in(steps), ..])
            - mean;
        let kind = |feature: usize| match first.is_usable(feature) {
            false => Feature::LeftOut,
            true if test.column(feature).iter().all(|y| y.is_finite())
                && first.is_complete(feature) =>
            {
                Feature::Complete
            }
            true => Feature::Incomplete,
        };
        let features: Vec<Feature> = (0..count).map(kind).collect();
        let complete: Vec<usize> = (0..count)
            .filter(|&feature| features[feature] == Feature::Complete)
            .collect();
        let covariance = linalg::values(covariance).to_vec();
        let definite = NestedFactor::new(Isa::current()).factor(
            &covariance,
            count,
            &complete,
            LEAST_EIGENVALUE,
        );
        let sd = |fit: &FilterFit| fit.initial.covariance[[0, 0]].sqrt();
        let moments = fits.iter().map(|(fit, fields)| {
            let states = fields
                .states()
                .mapv(|x| (x - fit.initial.mean[0]) / sd(fit));
            states.mean().map_or((0.0, 0.0), |mean| {
                (mean, states.fold(0.0, |sum, x| sum + (x - mean).powi(2)) / states.len() as f64)
            })
        });
        let loading = |feature| {
            fits.iter()
                .map(move |(fit, fields)| fields.loading()[[feature, 0]] * sd(fit))
        };
        Self {
            features,
            training_samples: first.samples().len(),
            covariance,
            definite: definite == complete.len(),
            loading: (0..count).flat_map(loading).collect(),
            moments: moments.collect(),
            samples: test.nrows(),
            test: test.t().iter().copied().collect(),
        }
    }
}

impl ChainEvidence {
    pub fn new(isa: Isa) -> Self {
        let factor = NestedFactor::new(isa);
        let values = Aligned::default();
        Self {
            isa,
            factor,
            stride: 0,
            information: Vec::new(),
            values,
            is_shared: true,
            samples: 0,
        }
    }

    pub fn information(&self, target: usize) -> &[f64] {
        &self.information[target * self.stride..][..self.stride]
    }

    pub fn values(&self, target: usize) -> &[f64] {
        let length = self.samples * if self.is_shared { 1 } else { self.stride };
        &self.values[target * length..][..length]
    }

    /// No evidence at all.
    pub fn clear(&mut self, chain: &Chain, targets: usize, samples: usize) {
        self.stride = chain.sizes.len().next_multiple_of(MAX_LANES);
        self.is_shared = true;
        self.samples = samples;
        self.information.clear();
        self.information.resize(targets * self.stride, 0.0);
        self.values.reuse(targets * samples);
        self.values.fill(0.0);
    }

    pub fn compute(&mut self, fields: &FoldFields, chain: &Chain) {
        let targets = fields.moments.len();
        let samples = fields.samples;
        self.clear(chain, targets, samples);
        let (index, sizes) = self.factor_chain(fields, chain);
        let mut whitened = vec![0.0; index.len() * targets];
        self.factor.whiten(
            &fields.loading,
            targets,
            &index,
            Collect { rows: &mut whitened, columns: targets },
        );

        // evidence = scale·u'L⁻¹(y − mean) + information·(the target's mean)
        let mut scales = vec![0.0; targets * self.stride];
        for (target, (_, variance)) in fields.moments.iter().enumerate() {
            let mut q = 0.0;
            let mut done = 0;
            for (set, &size) in sizes.iter().enumerate() {
                q += (done..size.min(index.len()))
                    .map(|row| whitened[row * targets + target].powi(2))
                    .sum::<f64>();
                done = size;
                let safe = size <= index.len() && 1.0 - variance * q > LEAST_UNEXPLAINED;
                scales[target * self.stride + set] =
                    if safe { 1.0 / (1.0 - variance * q) } else { f64::NAN };
                self.information[target * self.stride + set] =
                    q * scales[target * self.stride + set];
            }
        }
        if index.is_empty() || samples == 0 {
            return;
        }
        if sizes.first() == sizes.last() {
            self.factor.unwhiten(&mut whitened, targets);
            return self.apply_gains(fields, &index, &whitened, &scales);
        }
        self.is_shared = false;
        self.values.reuse(targets * samples * self.stride);
        let visitor = PrefixSums {
            fields,
            sizes: &sizes,
            whitened: &whitened,
            scales: &scales,
            information: &self.information,
            values: &mut self.values,
        };
        self.factor.whiten(&fields.test, samples, &index, visitor);
    }

    /// Factors as many of the chain's usable features as is safe. Returns those, and how many
    /// usable ones each set has.
    fn factor_chain(&mut self, fields: &FoldFields, chain: &Chain) -> (Vec<usize>, Vec<usize>) {
        let all = &chain.channels.features;
        let count = fields.features.len();
        let usable = |size: usize| {
            all[..size]
                .iter()
                .copied()
                .filter(|&f| fields.features[f] != Feature::LeftOut)
        };
        let sizes: Vec<usize> = chain
            .sizes
            .iter()
            .map(|&(_, size)| usable(size).count())
            .collect();
        let complete =
            usable(all.len()).take_while(|&feature| fields.features[feature] == Feature::Complete);
        let mut index: Vec<usize> = complete.take(fields.training_samples / 2).collect();
        if !fields.definite {
            index.truncate(
                self.factor
                    .factor(&fields.covariance, count, &index, LEAST_EIGENVALUE),
            );
        }
        index.truncate(self.factor.factor(&fields.covariance, count, &index, 0.0));
        (index, sizes)
    }

    /// For one set of features it is cheaper to take S⁻¹C, [feature][target], to the samples than
    /// to whiten them.
    fn apply_gains(&mut self, fields: &FoldFields, index: &[usize], gains: &[f64], scales: &[f64]) {
        const BLOCK: usize = 384;
        let targets = fields.moments.len();
        let samples = fields.samples;
        let stride = self.stride;
        let values = &mut *self.values;
        for (target, values) in values.chunks_exact_mut(samples).enumerate() {
            values.fill(self.information[target * stride] * fields.moments[target].0);
        }
        self.isa.vectorise(
            #[inline(always)]
            || {
                for first in (0..samples).step_by(BLOCK) {
                    for (&feature, gains) in index.iter().zip(gains.chunks_exact(targets)) {
                        let row =
                            &fields.test[feature * samples..][first..samples.min(first + BLOCK)];
                        for (target, gain) in gains.iter().enumerate() {
                            add_scaled(
                                &mut values[target * samples + first..],
                                gain * scales[target * stride],
                                row,
                            );
                        }
                    }
                }
            },
        );
    }
}

struct PrefixSums<'a> {
    fields: &'a FoldFields,
    sizes: &'a [usize],
    whitened: &'a [f64],
    scales: &'a [f64],
    information: &'a [f64],
    values: &'a mut [f64],
}

impl PanelVisitor for PrefixSums<'_> {
    #[inline(always)]
    fn visit<S: Simd, const VECTORS: usize>(&mut self, simd: S, first: usize, panel: &[f64]) {
        let targets = self.fields.moments.len();
        let samples = self.fields.samples;
        let width = VECTORS * F64s::<S>::LANES;
        let stride = self.scales.len() / targets;
        let mut by_set = [[0.0; MAX_LANES]; MAX_LANES];
        for target in 0..targets {
            let mut sums = [F64s::splat(simd, 0.0); VECTORS];
            let mut done = 0;
            let mut rows = panel
                .chunks_exact(width)
                .zip(self.whitened.chunks_exact(targets));
            for (group, sizes) in self.sizes.chunks(MAX_LANES).enumerate() {
                let at = target * stride + group * MAX_LANES;
                for (set, &size) in sizes.iter().enumerate() {
                    for (row, u) in rows.by_ref().take(size - done) {
                        let row = F64s::load_many::<VECTORS>(simd, row);
                        let u = F64s::splat(simd, u[target]);
                        for v in 0..VECTORS {
                            sums[v] = sums[v].add_product(u, row[v]);
                        }
                    }
                    done = size;
                    let offset = F64s::splat(
                        simd,
                        self.information[at + set] * self.fields.moments[target].0,
                    );
                    for v in 0..VECTORS {
                        let evidence =
                            offset.add_product(sums[v], F64s::splat(simd, self.scales[at + set]));
                        evidence.store(&mut by_set[set][v * F64s::<S>::LANES..]);
                    }
                }
                for column in 0..width.min(samples - first) {
                    let start = (target * samples + first + column) * stride + group * MAX_LANES;
                    let out = &mut self.values[start..][..MAX_LANES];
                    for set in 0..MAX_LANES {
                        out[set] = by_set[set][column];
                    }
                }
            }
        }
    }
}
