//! Second-order sections in single precision, with channels in the vector lanes.

use numerics::simd::{F32s, Isa, Simd, WithSimd};

use crate::design;

/// Channels that are filtered side by side: enough vectors to hide the latency of the recursion.
pub const GROUP: usize = 32;

/// One value for each channel of a group.
pub type Row = [f32; GROUP];

/// A section in difference form, which unlike the direct forms stays accurate when its poles are
/// near 1.
///
/// With w the output of the all-pole part and d its last change:
/// d' = x + a₂·d − (1 + a₁ + a₂)·w,  y = (b₀ + b₁ + b₂)·w + b₀·d' − b₂·d,  w' = w + d'.
#[derive(Clone, Copy)]
struct Section {
    a2: f32,
    a_sum: f32,
    b0: f32,
    b2: f32,
    b_sum: f32,
}

pub struct Cascade {
    sections: Vec<Section>,
    passes_offset: bool,
    /// Rows after which the starting state has decayed far below rounding.
    pub memory: usize,
}

impl Cascade {
    /// From a design whose gain at 0 Hz is 1 or 0.
    pub fn new(design: &[design::Section]) -> Self {
        let convert = |&design::Section { b: [b0, b1, b2], a: [a1, a2] }: &design::Section| {
            let [a2, a_sum, b0, b2, b_sum] =
                [a2, 1.0 + a1 + a2, b0, b2, b0 + b1 + b2].map(|value| value as f32);
            Section { a2, a_sum, b0, b2, b_sum }
        };
        Self {
            sections: design.iter().map(convert).collect(),
            passes_offset: design.iter().map(design::Section::dc_gain).product::<f64>() > 0.5,
            memory: design::settling(design).saturating_mul(3) / 2,
        }
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct State {
    w: Row,
    d: Row,
}

/// A cascade at work on one group. A channel starts, and restarts after a missing sample, as if its
/// first sample had been there for ever: that sample is taken off the input, so a flat channel also
/// stays exactly flat.
#[repr(align(64))]
pub struct Filter<'a> {
    cascade: &'a Cascade,
    /// NaN while a channel waits for its first sample.
    origin: Row,
    states: Vec<State>,
    saved: Vec<State>,
}

impl<'a> Filter<'a> {
    pub fn new(cascade: &'a Cascade) -> Self {
        let states = vec![State::default(); cascade.sections.len()];
        Self {
            cascade,
            origin: [f32::NAN; GROUP],
            saved: states.clone(),
            states,
        }
    }

    /// Filters the rows that begin every `stride` values of `input`. What is not finite comes out
    /// as NaN, and then the result is true.
    pub fn apply(&mut self, input: &[f32], stride: usize, output: &mut [Row]) -> bool {
        self.saved.copy_from_slice(&self.states);
        Isa::current().run(Kernel { filter: self, input, stride, output });
        if self
            .states
            .last()
            .is_none_or(|state| state.w.iter().fold(true, |all, w| all & w.is_finite()))
        {
            return false;
        }
        let mut any_missing = false;
        self.states.copy_from_slice(&self.saved);
        for (row, output) in output.chunks_mut(1).enumerate() {
            let input = &input[row * stride..];
            for (lane, &value) in input[..GROUP].iter().enumerate() {
                if !value.is_finite() {
                    self.origin[lane] = f32::NAN;
                    any_missing = true;
                } else if self.origin[lane].is_nan() {
                    self.origin[lane] = value;
                    self.states
                        .iter_mut()
                        .for_each(|state| (state.w[lane], state.d[lane]) = (0.0, 0.0));
                }
            }
            Isa::current().run(Kernel { filter: self, input, stride, output });
        }
        any_missing
    }
}

struct Kernel<'a, 'b> {
    filter: &'a mut Filter<'b>,
    input: &'a [f32],
    stride: usize,
    output: &'a mut [Row],
}

impl WithSimd for Kernel<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        if 4 * F32s::<S>::LANES > GROUP {
            self.cascade::<S, 2>(simd)
        } else {
            self.cascade::<S, 4>(simd)
        }
    }
}

impl Kernel<'_, '_> {
    #[inline(always)]
    fn cascade<S: Simd, const N: usize>(&mut self, simd: S) {
        let count = self.filter.states.len();
        for part in 0..GROUP / (N * F32s::<S>::LANES) {
            let lane = part * N * F32s::<S>::LANES;
            for index in 0..count {
                match (index == 0, index + 1 == count && self.filter.cascade.passes_offset) {
                    (true, true) => self.section::<S, N, true, true>(simd, index, lane),
                    (true, false) => self.section::<S, N, true, false>(simd, index, lane),
                    (false, true) => self.section::<S, N, false, true>(simd, index, lane),
                    (false, false) => self.section::<S, N, false, false>(simd, index, lane),
                }
            }
        }
    }

    /// The `FIRST` section reads the input less its origin; one that `RESTORES` adds the origin
    /// again.
    #[inline(always)]
    fn section<S: Simd, const N: usize, const FIRST: bool, const RESTORES: bool>(
        &mut self,
        simd: S,
        index: usize,
        lane: usize,
    ) {
        let section = self.filter.cascade.sections[index];
        let a2 = F32s::splat(simd, section.a2);
        let a_sum = F32s::splat(simd, section.a_sum);
        let b0 = F32s::splat(simd, section.b0);
        let b2 = F32s::splat(simd, section.b2);
        let b_sum = F32s::splat(simd, section.b_sum);
        let state = &mut self.filter.states[index];
        let origin = F32s::load_many::<N>(simd, &self.filter.origin[lane..]);
        let mut w = F32s::load_many::<N>(simd, &state.w[lane..]);
        let mut d = F32s::load_many::<N>(simd, &state.d[lane..]);
        let input = self.input;
        let stride = self.stride;
        for (row, output) in self.output.iter_mut().enumerate() {
            let source = if FIRST { &input[row * stride..][..GROUP] } else { &output[..] };
            let values = F32s::load_many::<N>(simd, &source[lane..]);
            for i in 0..N {
                let x = if FIRST { values[i] - origin[i] } else { values[i] };
                let held = if RESTORES {
                    origin[i].add_product(b_sum, w[i])
                } else {
                    b_sum * w[i]
                };
                let held = held.sub_product(b2, d[i]);
                d[i] = x.add_product(a2, d[i]).sub_product(a_sum, w[i]);
                w[i] = w[i] + d[i];
                held.add_product(b0, d[i])
                    .store(&mut output[lane + i * F32s::<S>::LANES..]);
            }
        }
        F32s::store_many(w, &mut state.w[lane..]);
        F32s::store_many(d, &mut state.d[lane..]);
    }
}
