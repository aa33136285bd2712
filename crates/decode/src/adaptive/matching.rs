//! The noise variance of each feature by covariance matching (Hsieh et al. 2019, eq. 28).

/// The least Z, as a share of the starting one. A channel that goes flat would otherwise be trusted
/// without limit.
const FLOOR: f64 = 0.01;

pub(super) struct Matching {
    /// The diagonal of Z.
    pub noise: Vec<f64>,
    floor: Vec<f64>,
    window: usize,
    /// A ring of samples, each its innovations (NaN where missing) and then its spreads.
    ring: Vec<f64>,
    next: usize,
    /// Over the ring: the count, Σf, Σf² and Σx̃'Sx̃ of each feature.
    sums: [Vec<f64>; 4],
}

impl Matching {
    pub fn new(noise: Vec<f64>, window: usize) -> Self {
        let sums = std::array::from_fn(|_| vec![0.0; noise.len()]);
        Self {
            floor: noise.iter().map(|z| FLOOR * z).collect(),
            noise,
            window,
            ring: Vec::new(),
            next: 0,
            sums,
        }
    }

    /// Z = the variance of the last L innovations, less the mean of x̃'Sx̃. A feature keeps its Z
    /// until L samples have come, while most of them lack it, and where the difference is not
    /// positive.
    #[inline(always)]
    pub fn observe(&mut self, innovations: &[f64], spreads: &[f64]) {
        let c = self.noise.len();
        if self.window == 0 {
            return;
        }
        let at = self.next * 2 * c;
        if at == self.ring.len() {
            self.ring.resize(at + 2 * c, f64::NAN);
        }
        let slot = &mut self.ring[at..][..2 * c];
        add(&mut self.sums, -1.0, slot);
        slot[..c].copy_from_slice(innovations);
        slot[c..].copy_from_slice(spreads);
        add(&mut self.sums, 1.0, slot);
        self.next = (self.next + 1) % self.window;
        if self.next == 0 {
            // Summing afresh clears the rounding error that an artefact leaves behind.
            self.sums.iter_mut().for_each(|sum| sum.fill(0.0));
            for slot in self.ring.chunks_exact(2 * c) {
                add(&mut self.sums, 1.0, slot);
            }
        }
        if self.ring.len() / (2 * c) < self.window {
            return;
        }
        let [count, sum, squares, spread] = &self.sums;
        let count = &count[..c];
        let sum = &sum[..c];
        let squares = &squares[..c];
        let spread = &spread[..c];
        let noise = &mut self.noise[..c];
        let floor = &self.floor[..c];
        let half = self.window as f64 / 2.0;
        for b in 0..c {
            let n = count[b];
            let matched =
                (n * squares[b] - sum[b] * sum[b] - (n - 1.0) * spread[b]) / (n * (n - 1.0));
            let usable = (n > half) & (matched > 0.0) & (matched < f64::INFINITY);
            noise[b] = if usable { matched.max(floor[b]) } else { noise[b] };
        }
    }
}

#[inline(always)]
fn add([count, sum, squares, spread]: &mut [Vec<f64>; 4], sign: f64, slot: &[f64]) {
    let c = count.len();
    let count = &mut count[..c];
    let sum = &mut sum[..c];
    let squares = &mut squares[..c];
    let spread = &mut spread[..c];
    let innovations = &slot[..c];
    let spreads = &slot[c..][..c];
    for b in 0..c {
        let (weight, f, s) = if innovations[b].is_nan() {
            (0.0, 0.0, 0.0)
        } else {
            (sign, innovations[b], spreads[b])
        };
        count[b] += weight;
        sum[b] += weight * f;
        squares[b] += weight * f * f;
        spread[b] += weight * s;
    }
}
