//! Finds channels that are flat, or that sit at the limits of their amplifier.

/// A channel is saturated if it spends more than this share of the span at its least and greatest
/// values.
const SATURATED_SHARE: f64 = 0.2;

/// How often a channel was seen at its least and at its greatest stored value.
#[derive(Clone, Copy)]
pub struct Rails {
    seen: usize,
    /// The greatest of −x and of x, with their counts.
    ends: [(f32, usize); 2],
}

impl Rails {
    pub const UNSEEN: Self = Self { seen: 0, ends: [(f32::NEG_INFINITY, 0); 2] };

    #[inline]
    pub fn observe(&mut self, value: f32) {
        if value.is_finite() {
            self.merge(&Self { seen: 1, ends: [(-value, 1), (value, 1)] });
        }
    }

    #[inline]
    pub fn merge(&mut self, other: &Rails) {
        self.seen += other.seen;
        for (end, other) in self.ends.iter_mut().zip(other.ends) {
            if other.0 > end.0 {
                *end = other;
            } else if other.0 == end.0 {
                end.1 += other.1;
            }
        }
    }

    pub fn is_flat(&self) -> bool {
        -self.ends[0].0 == self.ends[1].0
    }

    pub fn is_saturated(&self) -> bool {
        let [(low, at_low), (high, at_high)] = self.ends;
        // Every channel is once at each of its extremes.
        -low < high && (at_low + at_high - 2) as f64 > SATURATED_SHARE * self.seen as f64
    }
}
