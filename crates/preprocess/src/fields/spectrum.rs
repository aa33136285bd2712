//! Power in bands from the Fourier transform of one Hann-tapered window.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use rustfft::num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

pub(super) struct Spectrum {
    /// The bins of each band.
    pub bands: Vec<Range<usize>>,
    taper: Vec<f32>,
    /// An even window is transformed as half as many complex numbers.
    fft: Arc<dyn Fft<f32>>,
    twiddles: Vec<Complex32>,
    /// From |X|² to a one-sided density.
    scale: f64,
}

#[derive(Default)]
pub(super) struct Scratch {
    tapered: Vec<f32>,
    input: Vec<Complex32>,
    output: Vec<Complex32>,
    work: Vec<Complex32>,
}

impl Spectrum {
    pub fn new(window: usize, rate: f64, bands: Vec<Range<usize>>) -> Self {
        let turn = |i: usize| Complex64::cis(-TAU * i as f64 / window as f64);
        let taper: Vec<f32> = (0..window)
            .map(|i| (0.5 - 0.5 * turn(i).re) as f32)
            .collect();
        let length = if window.is_multiple_of(2) { window / 2 } else { window };
        let single = |w: Complex64| Complex32::new(w.re as f32, w.im as f32);
        let energy: f64 = taper.iter().map(|&w| f64::from(w).powi(2)).sum();
        Self {
            bands,
            taper,
            fft: FftPlanner::new().plan_fft_forward(length),
            twiddles: (0..window / 2).map(turn).map(single).collect(),
            scale: 2.0 / (rate * energy),
        }
    }

    /// The mean density (µV²/Hz) in each band, after the window's mean is taken off.
    pub fn densities(&self, window: &[f32], scratch: &mut Scratch, out: &mut [f64]) {
        let Scratch { tapered, input, output, work } = scratch;
        // Counting from the first sample keeps precision under an offset, and makes a flat window
        // exactly 0.
        let first = window[0];
        let mean = sum(window, |x| x - first) / window.len() as f32;
        tapered.clear();
        let samples = window.iter().zip(&self.taper);
        tapered.extend(samples.map(|(x, taper)| (x - first - mean) * taper));
        let packed = self.fft.len() < window.len();
        input.clear();
        if packed {
            let pairs = tapered.as_chunks::<2>().0.iter();
            input.extend(pairs.map(|&[even, odd]| Complex32::new(even, odd)));
        } else {
            input.extend(tapered.iter().map(Complex32::from));
        }
        output.resize(input.len(), Complex32::default());
        work.resize(self.fft.get_outofplace_scratch_len(), Complex32::default());
        self.fft
            .process_outofplace_with_scratch(input, output, work);
        let power = |bin: usize| {
            let mut x = output[bin];
            if packed {
                // X(k) = E(k) + w^k·O(k), from Z = E + iO and the symmetry of real signals'
                // spectra.
                let mirror = output[if bin == 0 { 0 } else { output.len() - bin }].conj();
                let odd = (x - mirror) * self.twiddles[bin];
                x = (x + mirror + Complex32::new(odd.im, -odd.re)) * 0.5;
            }
            (f64::from(x.re).powi(2) + f64::from(x.im).powi(2)) * if bin == 0 { 0.5 } else { 1.0 }
        };
        for (out, bins) in out.iter_mut().zip(&self.bands) {
            *out = bins.clone().map(power).sum::<f64>() * self.scale / bins.len() as f64;
        }
    }
}

/// Σ term(x), in a fixed order that the compiler can vectorise.
#[inline]
pub(super) fn sum(values: &[f32], term: impl Fn(f32) -> f32) -> f32 {
    let (chunks, rest) = values.as_chunks::<16>();
    let mut lanes = [0.0; 16];
    for chunk in chunks {
        for lane in 0..16 {
            lanes[lane] += term(chunk[lane]);
        }
    }
    lanes.iter().sum::<f32>() + rest.iter().map(|&x| term(x)).sum::<f32>()
}
