//! Loops over slices, written so that the compiler vectorises them inside
//! [`Isa::vectorise`](crate::simd::Isa::vectorise). They round alike on every instruction set.

/// Σ a·b, as far as the shorter slice goes.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let (a, a_rest) = a[..len].as_chunks::<8>();
    let (b, b_rest) = b[..len].as_chunks::<8>();
    let mut total = 0.0;
    if len >= 8 {
        let mut sums = [0.0; 8];
        for (a, b) in a.iter().zip(b) {
            for lane in 0..8 {
                sums[lane] += a[lane] * b[lane];
            }
        }
        total = ((sums[0] + sums[4]) + (sums[2] + sums[6]))
            + ((sums[1] + sums[5]) + (sums[3] + sums[7]));
    }
    for (a, b) in a_rest.iter().zip(b_rest) {
        total += a * b;
    }
    total
}

/// `y += scale·x`
#[inline(always)]
pub fn add_scaled(y: &mut [f64], scale: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += scale * x;
    }
}

/// `out = a·b`, element by element.
#[inline(always)]
pub fn multiply(out: &mut [f64], a: &[f64], b: &[f64]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a * b;
    }
}

/// The greatest magnitude, or infinity if any value is NaN.
#[inline(always)]
pub fn greatest_magnitude(values: &[f64]) -> f64 {
    // Without the sign bit, floats order as their bits do, and NaN comes after infinity.
    let bits = values
        .iter()
        .fold(0, |most, value| (value.abs().to_bits() as i64).max(most));
    f64::from_bits((bits as u64).min(f64::INFINITY.to_bits()))
}

/// The exponential to two units in the last place. Arguments are held within ±300, so sums of
/// results stay finite.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // 1.5·2⁵²: adding it leaves the nearest integer in the low bits.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    let x = x.clamp(-300.0, 300.0);
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let k = shifted - ROUNDER;
    let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
    let r2 = r * r;
    let r4 = (r * r) * (r * r);
    let low = (1.0 / 2.0 + r * (1.0 / 6.0)) + r2 * (1.0 / 24.0 + r * (1.0 / 120.0));
    let middle = (1.0 / 720.0 + r * (1.0 / 5040.0)) + r2 * (1.0 / 40320.0 + r * (1.0 / 362880.0));
    let high = (1.0 / 3628800.0 + r * (1.0 / 39916800.0))
        + r2 * (1.0 / 479001600.0 + r * (1.0 / 6227020800.0));
    let series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    series * f64::from_bits((shifted.to_bits() << 52).wrapping_add(1f64.to_bits()))
}

/// Replaces each value by its [`exp`].
#[inline(always)]
pub fn exp_in_place(values: &mut [f64]) {
    for value in values {
        *value = exp(*value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Isa;

    #[test]
    fn exp_matches_the_standard_library_on_every_instruction_set() {
        let arguments: Vec<f64> = (-29_990..29_990)
            .map(|i| f64::from(i) * 0.010_003)
            .collect();
        for isa in Isa::available() {
            let mut values = arguments.clone();
            isa.vectorise(
                #[inline(always)]
                || exp_in_place(&mut values),
            );
            for (x, value) in arguments.iter().zip(values) {
                assert!((value / x.exp() - 1.0).abs() < 5e-16, "{} at {x}", isa.name());
            }
        }
    }

    #[test]
    fn nan_is_the_greatest_magnitude() {
        assert_eq!(greatest_magnitude(&[1.0, -3.0, 2.0]), 3.0);
        assert_eq!(greatest_magnitude(&[1.0, -f64::NAN, 2.0]), f64::INFINITY);
    }
}
