//! The public items of `numerics` in release 0.1.0.

use std::borrow::Cow;
use std::fmt::Debug;
use std::ops::{Add, Deref, DerefMut, Div, Mul, Sub};

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use numerics::linalg::{Definite, Semidefinite};
use numerics::nested::{Collect, NestedFactor, PanelVisitor};
use numerics::quadrature::Quadrature;
use numerics::random::Random;
use numerics::significance::{Alternative, Test};
use numerics::simd::{Aligned, F32s, F64s, Isa, Simd, WithSimd};
use numerics::stats::Paired;

use super::any;

fn linalg_functions() {
    let _: fn() = numerics::linalg::use_one_blas_thread;
    let _: fn(&Array2<f64>, &[usize]) -> Array2<f64> = numerics::linalg::submatrix;
    let _: fn(&Array2<f64>) -> (Array2<f64>, Array1<f64>) = numerics::linalg::correlation;
    let _: fn(&Array2<f64>) -> Array2<f64> = numerics::linalg::symmetrise;
    let _: fn(&Array2<f64>, f64) -> bool = numerics::linalg::eigenvalues_exceed;
    let _: fn(&Array2<f64>) -> Option<(Array1<f64>, Array2<f64>)> =
        numerics::linalg::symmetric_eigen;
    let _: fn(&Array2<f64>) -> Cow<[f64]> = numerics::linalg::values;
    let _: fn(&mut Array2<f64>) -> &mut [f64] = numerics::linalg::values_mut;
    let _: fn(&mut Array2<f64>) -> Array1<f64> = numerics::linalg::centre;
    let _: fn(ArrayView2<f64>) -> Array2<f64> = numerics::linalg::gram;
}

fn random_functions() {
    let _: fn(u64, &[u64]) -> Random = numerics::random::stream;
    let _: fn(&mut Random) -> f64 = numerics::random::normal;
    let _: fn(&mut Random, usize, usize) -> Array2<f64> = numerics::random::normal_matrix;
    let _: fn(&mut Random, f64) -> usize = numerics::random::poisson;
}

fn significance_functions() {
    let _: fn(&[f64], Alternative) -> Test = numerics::significance::wilcoxon;
    let _: fn(&[f64], &[f64], Alternative) -> Test = numerics::significance::kolmogorov_smirnov;
    let _: fn(f64, f64) -> f64 = numerics::significance::t_quantile;
    let _: fn(&[f64], Alternative) -> Test = numerics::significance::paired_t;
    let _: fn(&[f64], f64) -> f64 = numerics::significance::corrected_error;
    let _: fn(&[f64], f64, Alternative) -> Test = numerics::significance::corrected_t;
    let _: fn(&[f64]) -> Vec<f64> = numerics::significance::benjamini_hochberg;
    fn anova<G: AsRef<[f64]>>(groups: &[G]) -> Test {
        numerics::significance::anova::<G>(groups)
    }
}

fn small_functions() {
    let _: fn(usize, &mut [f64], &[f64], &[f64]) = numerics::small::multiply;
    let _: fn(usize, &mut [f64], &[f64], &[f64]) = numerics::small::add_symmetric_product;
    let _: fn(usize, &mut [f64], &[f64], &[f64]) = numerics::small::add_product;
    let _: fn(usize, &mut [f64], f64) -> usize = numerics::small::cholesky;
    let _: fn(usize, &[f64], &mut [f64]) = numerics::small::solve_lower;
    let _: fn(usize, &[f64], &mut [f64]) = numerics::small::solve_upper;
    let _: fn(usize, &[f64], &mut [f64]) = numerics::small::solve;
}

fn stats_functions() {
    let _: fn(&[f64]) -> f64 = numerics::stats::mean;
    let _: fn(&[f64]) -> f64 = numerics::stats::variance;
    let _: fn(&[f64]) -> f64 = numerics::stats::standard_error;
    let _: fn(&mut [f64]) -> f64 = numerics::stats::median;
    fn mean_present(values: impl IntoIterator<Item = f64>) -> f64 {
        numerics::stats::mean_present(values)
    }
    fn range(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
        numerics::stats::range(values)
    }
    fn correlation(a: impl IntoIterator<Item = f64>, b: impl IntoIterator<Item = f64>) -> f64 {
        numerics::stats::correlation(a, b)
    }
}

fn vector_functions() {
    let _: fn(&[f64], &[f64]) -> f64 = numerics::vector::dot;
    let _: fn(&mut [f64], f64, &[f64]) = numerics::vector::add_scaled;
    let _: fn(&mut [f64], &[f64], &[f64]) = numerics::vector::multiply;
    let _: fn(&[f64]) -> f64 = numerics::vector::greatest_magnitude;
    let _: fn(f64) -> f64 = numerics::vector::exp;
    let _: fn(&mut [f64]) = numerics::vector::exp_in_place;
}

fn definite() {
    implements!(Definite: Send + Sync);
    let _: fn(Array2<f64>) -> Option<Definite> = Definite::new;
    let _: fn(&Definite, &Array2<f64>) -> Option<Array2<f64>> = Definite::solve;
}

fn semidefinite() {
    implements!(Semidefinite: Clone + Send + Sync);
    let _: fn(ArrayView2<f64>) -> Semidefinite = Semidefinite::new;
    let _: fn(ArrayView2<f64>, f64) -> Semidefinite = Semidefinite::with_tolerance;
    let _: fn(&Semidefinite, usize) -> bool = Semidefinite::is_dependent;
    let _: fn(&Semidefinite) -> Array2<f64> = Semidefinite::lower;
    let _: fn(&Semidefinite, ArrayView1<f64>) -> Array1<f64> = Semidefinite::solve;
    let _: fn(&Semidefinite, ArrayView2<f64>) -> Array2<f64> = Semidefinite::solve_rows;
    let _: fn(&Semidefinite, ArrayView2<f64>) -> Array2<f64> = Semidefinite::whiten_rows;
    let _: fn(&Semidefinite, ArrayView2<f64>) -> Array2<f64> = Semidefinite::unwhiten_weights;
}

fn nested_factor() {
    implements!(NestedFactor: Send + Sync);
    let _: fn(Isa) -> NestedFactor = NestedFactor::new;
    let _: fn(&mut NestedFactor, &[f64], usize, &[usize], f64) -> usize = NestedFactor::factor;
    let _: fn(&NestedFactor, &mut [f64], usize) = NestedFactor::unwhiten;
    fn whiten(
        this: &mut NestedFactor,
        matrix: &[f64],
        columns: usize,
        index: &[usize],
        visitor: impl PanelVisitor,
    ) {
        NestedFactor::whiten(this, matrix, columns, index, visitor)
    }
}

fn panel_visitor() {
    struct Outside;
    impl PanelVisitor for Outside {
        fn visit<S: Simd, const VECTORS: usize>(&mut self, _: S, _: usize, _: &[f64]) {
            any()
        }
    }
}

fn collect<'a>() {
    implements!(Collect<'static>: PanelVisitor + Send + Sync);
    let _ = Collect { rows: any::<&'a mut [f64]>(), columns: any::<usize>() };
}

fn quadrature() {
    implements!(Quadrature: Send + Sync);
    let _: Vec<f64> = any::<Quadrature>().nodes;
    let _: Vec<f64> = any::<Quadrature>().weights;
    let _: fn(&[f64]) -> Option<Quadrature> = Quadrature::new;
    let _: fn(&Quadrature, f64) -> bool = Quadrature::is_exact_for;
}

fn random() {
    implements!(Random: Clone + rand::Rng + rand::SeedableRng + Send + Sync);
}

fn alternative() {
    implements!(Alternative: Clone + Copy + Debug + PartialEq + Send + Sync);
    let _ = Alternative::TwoSided;
    let _ = Alternative::Greater;
    let _ = Alternative::Less;
}

fn test() {
    implements!(Test: Clone + Copy + Debug + Send + Sync);
    let _ = Test { statistic: any::<f64>(), p: any::<f64>() };
    let _: Test = Test::UNDEFINED;
}

fn isa() {
    implements!(Isa: Clone + Copy + Debug + Send + Sync);
    let _: fn() -> Vec<Isa> = Isa::available;
    let _: fn() -> Isa = Isa::current;
    let _: fn(Isa) = Isa::make_current;
    let _: fn(Isa) -> &'static str = Isa::name;
    fn vectorise<T>(this: Isa, work: impl FnMut() -> T) -> T {
        Isa::vectorise::<T>(this, work)
    }
    fn run<K: WithSimd>(this: Isa, kernel: K) -> K::Output {
        Isa::run::<K>(this, kernel)
    }
}

fn arithmetic<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>>() {}

fn f64s<S: Simd>() {
    arithmetic::<F64s<S>>();
    let _: usize = F64s::<S>::LANES;
    let _: fn(S, f64) -> F64s<S> = F64s::<S>::splat;
    let _: fn(S, &[f64]) -> F64s<S> = F64s::<S>::load;
    let _: fn(F64s<S>, &mut [f64]) = F64s::<S>::store;
    let _: fn(F64s<S>, F64s<S>, F64s<S>) -> F64s<S> = F64s::<S>::add_product;
    let _: fn(F64s<S>, F64s<S>, F64s<S>) -> F64s<S> = F64s::<S>::sub_product;
    let _: fn(F64s<S>, F64s<S>) -> F64s<S> = F64s::<S>::max;
    let _: fn(F64s<S>, F64s<S>) -> F64s<S> = F64s::<S>::min;
    let _: fn(F64s<S>) -> F64s<S> = F64s::<S>::abs;
    let _: fn(F64s<S>) -> f64 = F64s::<S>::sum;
    let _: fn(F64s<S>) -> f64 = F64s::<S>::greatest;
    fn load_many<S: Simd, const N: usize>(simd: S, values: &[f64]) -> [F64s<S>; N] {
        F64s::<S>::load_many::<N>(simd, values)
    }
    fn store_many<S: Simd, const N: usize>(vectors: [F64s<S>; N], values: &mut [f64]) {
        F64s::<S>::store_many::<N>(vectors, values)
    }
}

fn f32s<S: Simd>() {
    arithmetic::<F32s<S>>();
    let _: usize = F32s::<S>::LANES;
    let _: fn(S, f32) -> F32s<S> = F32s::<S>::splat;
    let _: fn(S, &[f32]) -> F32s<S> = F32s::<S>::load;
    let _: fn(F32s<S>, &mut [f32]) = F32s::<S>::store;
    let _: fn(F32s<S>, F32s<S>, F32s<S>) -> F32s<S> = F32s::<S>::add_product;
    let _: fn(F32s<S>, F32s<S>, F32s<S>) -> F32s<S> = F32s::<S>::sub_product;
    let _: fn(F32s<S>, F32s<S>) -> F32s<S> = F32s::<S>::max;
    let _: fn(F32s<S>, F32s<S>) -> F32s<S> = F32s::<S>::min;
    let _: fn(F32s<S>) -> F32s<S> = F32s::<S>::abs;
    let _: fn(F32s<S>) -> f32 = F32s::<S>::sum;
    let _: fn(F32s<S>) -> f32 = F32s::<S>::greatest;
    fn load_many<S: Simd, const N: usize>(simd: S, values: &[f32]) -> [F32s<S>; N] {
        F32s::<S>::load_many::<N>(simd, values)
    }
    fn store_many<S: Simd, const N: usize>(vectors: [F32s<S>; N], values: &mut [f32]) {
        F32s::<S>::store_many::<N>(vectors, values)
    }
}

fn aligned<T: Copy + Default>() {
    implements!(Aligned<f64>: Deref<Target = [f64]> + DerefMut + Send + Sync);
    let _: fn(usize) -> Aligned<T> = Aligned::<T>::zeros;
    let _: fn(&mut Aligned<T>, usize) = Aligned::<T>::reuse;
}

fn paired() {
    implements!(Paired: Clone + Copy + Debug + Send + Sync);
    let _ = Paired {
        count: any::<f64>(),
        mean_a: any::<f64>(),
        mean_b: any::<f64>(),
        aa: any::<f64>(),
        bb: any::<f64>(),
        ab: any::<f64>(),
    };
    let _: fn(&Paired) -> f64 = Paired::correlation;
    fn new(a: impl IntoIterator<Item = f64>, b: impl IntoIterator<Item = f64>) -> Paired {
        Paired::new(a, b)
    }
}
