//! The binary number types of NumPy and MATLAB files, in either byte order.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F16,
    F32,
    F64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Encoding {
    pub number: Number,
    pub big_endian: bool,
}

impl Encoding {
    pub fn bytes(self) -> usize {
        match self.number {
            Number::I8 | Number::U8 => 1,
            Number::I16 | Number::U16 | Number::F16 => 2,
            Number::I32 | Number::U32 | Number::F32 => 4,
            Number::I64 | Number::U64 | Number::F64 => 8,
        }
    }

    /// The middle of the type's range, if it is unsigned.
    pub fn midpoint(self) -> Option<f64> {
        matches!(self.number, Number::U8 | Number::U16 | Number::U32 | Number::U64)
            .then(|| crate::unsigned::midpoint(self.bytes()))
    }

    /// Passes on each whole value of `bytes`, in order.
    pub fn decode(self, bytes: &[u8], mut take: impl FnMut(f64)) {
        match self.number {
            Number::I8 => self.each(bytes, |word| take(i8::from_le_bytes(word).into())),
            Number::U8 => self.each(bytes, |word| take(u8::from_le_bytes(word).into())),
            Number::I16 => self.each(bytes, |word| take(i16::from_le_bytes(word).into())),
            Number::U16 => self.each(bytes, |word| take(u16::from_le_bytes(word).into())),
            Number::I32 => self.each(bytes, |word| take(i32::from_le_bytes(word).into())),
            Number::U32 => self.each(bytes, |word| take(u32::from_le_bytes(word).into())),
            Number::I64 => self.each(bytes, |word| take(i64::from_le_bytes(word) as f64)),
            Number::U64 => self.each(bytes, |word| take(u64::from_le_bytes(word) as f64)),
            Number::F16 => self.each(bytes, |word| take(half(u16::from_le_bytes(word)))),
            Number::F32 => self.each(bytes, |word| take(f32::from_le_bytes(word).into())),
            Number::F64 => self.each(bytes, |word| take(f64::from_le_bytes(word))),
        }
    }

    pub fn values(self, bytes: &[u8]) -> Vec<f64> {
        let mut values = Vec::with_capacity(bytes.len() / self.bytes());
        self.decode(bytes, |value| values.push(value));
        values
    }

    fn each<const N: usize>(self, bytes: &[u8], mut take: impl FnMut([u8; N])) {
        for mut word in bytes.as_chunks::<N>().0.iter().copied() {
            if self.big_endian {
                word.reverse();
            }
            take(word);
        }
    }
}

/// IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
fn half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let size = match (bits >> 10) & 0x1f {
        0 => fraction * 2_f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2_f64.powi(i32::from(exponent) - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}
