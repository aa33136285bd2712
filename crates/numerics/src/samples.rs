//! Little-endian samples of a file as `f32`. Every sample of raw voltage passes through these
//! loops, which are here so that the readers that call them need no optimisation of their own.

use crate::simd::Isa;

/// Converts 16-bit integers, as many as both slices hold.
pub fn from_i16(bytes: &[u8], out: &mut [f32]) {
    convert(bytes, out, |word| i16::from_le_bytes(word).into());
}

/// Copies 32-bit floats, as many as both slices hold.
pub fn from_f32(bytes: &[u8], out: &mut [f32]) {
    convert(bytes, out, f32::from_le_bytes);
}

fn convert<const WIDTH: usize>(bytes: &[u8], out: &mut [f32], value: impl Fn([u8; WIDTH]) -> f32) {
    Isa::current().vectorise(
        #[inline(always)]
        || {
            for (out, word) in out.iter_mut().zip(bytes.as_chunks().0) {
                *out = value(*word);
            }
        },
    );
}
