//! The modes of a transition matrix (Abbaspourazad et al. 2021): A = U·B·U⁻¹ with B real and block
//! diagonal.

use std::f64::consts::TAU;
use std::ops::Range;

use ndarray::{Array2, Axis, array, s};
use ndarray_linalg::{Inverse, SVD, c64};
use numerics::linalg;
use recording::{Result, fail};

/// Eigenvalues closer than the first of these count as equal. Rounding splits a defective
/// eigenvalue of multiplicity m by about ε^(1/m), so the later ones are tried while the modes'
/// subspaces are nearly parallel.
const TOLERANCES: [f64; 6] = [1e-10, 1e-7, 1e-5, 1e-3, 1e-2, 1e-1];
const MAX_CONDITION: f64 = 1e7;

/// A real eigenvalue r or −r, or a conjugate pair r·exp(±iθ).
#[derive(Clone, Debug, PartialEq)]
pub struct Mode {
    /// The eigenvalue's real part.
    pub real: f64,
    /// Never negative.
    pub imaginary: f64,
    /// −step / ln r, in seconds: negative for a mode that grows, and NaN for one that neither grows
    /// nor decays.
    pub decay: f64,
    /// θ / (2π·step), in Hz. A negative eigenvalue changes sign every step, and so has half the
    /// rate of steps.
    pub frequency: f64,
    /// Its columns of U. Modes with equal eigenvalues cannot be told apart, and have the same
    /// columns.
    pub columns: Range<usize>,
}

impl Mode {
    fn new(eigenvalue: c64, step: f64, columns: Range<usize>) -> Self {
        let real = eigenvalue.re;
        let imaginary = eigenvalue.im.abs();
        let log_radius = eigenvalue.norm().ln();
        let decay = if log_radius.abs() < 1e-14 { f64::NAN } else { -step / log_radius };
        Self {
            real,
            imaginary,
            decay,
            frequency: imaginary.atan2(real + 0.0) / (TAU * step),
            columns,
        }
    }

    /// Whether it is a conjugate pair, and so oscillates.
    pub fn is_complex(&self) -> bool {
        self.imaginary > 0.0
    }

    /// r, the share of the mode that outlasts one step.
    pub fn radius(&self) -> f64 {
        self.real.hypot(self.imaginary)
    }

    /// How many eigenvalues it stands for.
    pub fn dimension(&self) -> usize {
        1 + usize::from(self.is_complex())
    }

    /// Whether no other mode has its eigenvalue.
    pub fn is_separate(&self) -> bool {
        self.columns.len() == self.dimension()
    }
}

/// A transition matrix, taken apart into its modes.
#[derive(Clone, Debug)]
pub struct Decomposition {
    /// Slowest first.
    pub modes: Vec<Mode>,
    /// U.
    pub basis: Array2<f64>,
    /// U⁻¹, which takes a state to its modal coordinates.
    pub inverse: Array2<f64>,
    /// B. A separate pair a ± ib has the block [[a, b], [−b, a]].
    pub blocks: Array2<f64>,
    step: f64,
}

impl Decomposition {
    /// Of a transition matrix over steps of `step` seconds.
    pub fn new(transition: &Array2<f64>, step: f64) -> Result<Self> {
        if !transition.is_empty()
            && let Some((values, vectors)) = linalg::eigen(transition)
        {
            let values = values.to_vec();
            let attempt = |tolerance| Self::grouped(transition, step, &values, &vectors, tolerance);
            if let Some(decomposition) = TOLERANCES.into_iter().find_map(attempt) {
                return Ok(decomposition);
            }
        }
        fail!(
            Numerical,
            "the model's A cannot be separated into modes";
            "look for entries of absurd size in A, or fit fewer dimensions"
        )
    }

    fn grouped(
        a: &Array2<f64>,
        step: f64,
        values: &[c64],
        vectors: &Array2<c64>,
        tolerance: f64,
    ) -> Option<Self> {
        let mut basis = Array2::zeros((a.nrows(), 0));
        let mut modes = Vec::new();
        for Group { eigenvalue, members } in groups(values, tolerance) {
            let columns = basis.ncols()..basis.ncols() + members.len();
            let mode = Mode::new(eigenvalue, step, columns);
            let subspace = if mode.is_separate() {
                let vector = vectors.column(*members.iter().find(|&&i| values[i].im >= 0.0)?);
                Array2::from_shape_fn((a.nrows(), members.len()), |(i, part)| {
                    [vector[i].re, vector[i].im][part]
                })
            } else {
                invariant_subspace(a, members.iter().map(|&i| values[i]), members.len())?
            };
            basis.append(Axis(1), subspace.view()).ok()?;
            modes.extend(std::iter::repeat_n(mode.clone(), members.len() / mode.dimension()));
        }
        let basis = basis.as_standard_layout().into_owned();
        let (_, singular, _) = basis.svd(false, false).ok()?;
        let inverse =
            (singular.last()? * MAX_CONDITION > *singular.first()?).then(|| basis.inv().ok())??;
        let full = inverse.dot(a).dot(&basis);
        let mut blocks = Array2::zeros(a.dim());
        for Mode { columns, .. } in &modes {
            let block = s![columns.clone(), columns.clone()];
            blocks.slice_mut(block).assign(&full.slice(block));
        }
        Some(Self { modes, basis, inverse, blocks, step })
    }

    /// The matrix that takes a state to one mode's part of it. Those of all distinct eigenvalues
    /// sum to the identity.
    pub fn projector(&self, mode: &Mode) -> Array2<f64> {
        self.basis
            .slice(s![.., mode.columns.clone()])
            .dot(&self.inverse.slice(s![mode.columns.clone(), ..]))
    }

    /// The transition matrix in which one mode has another decay and frequency, and all else is as
    /// it was. A real mode keeps its sign, and takes only the decay.
    pub fn with_mode(&self, mode: &Mode, decay: f64, frequency: f64) -> Array2<f64> {
        let radius = (-self.step / decay).exp();
        let (sin, cos) = (TAU * frequency * self.step).sin_cos();
        let block = if mode.is_complex() {
            array![[cos, sin], [-sin, cos]]
        } else {
            array![[mode.real.signum()]]
        };
        let mut blocks = self.blocks.clone();
        let own = mode.columns.start..mode.columns.start + mode.dimension();
        blocks
            .slice_mut(s![own.clone(), own])
            .assign(&(block * radius));
        self.basis.dot(&blocks).dot(&self.inverse)
    }
}

/// Eigenvalues that count as equal, with their conjugates.
struct Group {
    /// Their mean, which rounding disturbs far less than each of them.
    eigenvalue: c64,
    members: Vec<usize>,
}

/// Single-linkage groups, by falling radius and then rising angle.
fn groups(values: &[c64], tolerance: f64) -> Vec<Group> {
    let upper = |i: usize| c64::new(values[i].re, values[i].im.abs());
    let mut sets: Vec<Vec<usize>> = Vec::new();
    for i in 0..values.len() {
        let is_near = |set: &Vec<usize>| {
            set.iter()
                .any(|&j| (upper(i) - upper(j)).norm() <= tolerance)
        };
        let (near, far): (Vec<_>, Vec<_>) = sets.into_iter().partition(is_near);
        sets = far;
        sets.push(near.into_iter().flatten().chain([i]).collect());
    }
    let group = |members: Vec<usize>| {
        let mean = members.iter().map(|&i| upper(i)).sum::<c64>() / members.len() as f64;
        let is_real = members
            .iter()
            .any(|&i| 2.0 * values[i].im.abs() <= tolerance);
        Group {
            eigenvalue: c64::new(mean.re, if is_real { 0.0 } else { mean.im }),
            members,
        }
    };
    let mut groups: Vec<Group> = sets.into_iter().map(group).collect();
    groups.sort_by(|Group { eigenvalue: a, .. }, Group { eigenvalue: b, .. }| {
        b.norm()
            .total_cmp(&a.norm())
            .then(a.arg().total_cmp(&b.arg()))
    });
    groups
}

/// An orthonormal basis of the null space of Π (A − λ·I) over some eigenvalues, which come with
/// their conjugates.
fn invariant_subspace(
    a: &Array2<f64>,
    values: impl Iterator<Item = c64>,
    size: usize,
) -> Option<Array2<f64>> {
    let identity = Array2::<f64>::eye(a.nrows());
    let mut product = identity.clone();
    for value in values.filter(|value| value.im >= 0.0) {
        let mut factor = a - &identity * value.re;
        if value.im > 0.0 {
            factor = factor.dot(&factor) + &identity * value.im.powi(2);
        }
        product = product.dot(&factor);
    }
    if product.iter().any(|value| !value.is_finite()) {
        return None;
    }
    let (_, _, right) = product.svd(false, true).ok()?;
    Some(right?.slice(s![a.nrows() - size.., ..]).t().to_owned())
}
