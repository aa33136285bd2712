//! Designs Butterworth filters and notches as second-order sections, ordered and scaled as SciPy's
//! are.

use std::f64::consts::{PI, TAU};

use recording::{Result, fail};
use rustfft::num_complex::Complex64;

const MAX_ORDER: usize = 12;

/// H(z) = (b₀ + b₁z⁻¹ + b₂z⁻²) / (1 + a₀z⁻¹ + a₁z⁻²).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Section {
    pub b: [f64; 3],
    pub a: [f64; 2],
}

impl Section {
    /// The response to a constant.
    pub fn dc_gain(&self) -> f64 {
        self.b.iter().sum::<f64>() / (1.0 + self.a[0] + self.a[1])
    }

    /// The state of the transposed direct form II after an input of 1 for ever.
    pub fn steady_state(&self) -> [f64; 2] {
        let gain = self.dc_gain();
        [gain - self.b[0], self.b[2] - self.a[1] * gain]
    }
}

/// What a filter lets through, in Hz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pass {
    Low(f64),
    High(f64),
    Band(f64, f64),
}

/// A Butterworth filter by the bilinear transform. A band-pass has `order` poles at each edge.
/// `what` names the setting in errors.
pub fn butterworth(what: &str, order: usize, pass: Pass, rate: f64) -> Result<Vec<Section>> {
    if !(1..=MAX_ORDER).contains(&order) {
        fail!(
            Setting,
            "{what}: a filter cannot have order {order}";
            "choose an order from 1 to {MAX_ORDER}"
        );
    }
    let warp =
        |frequency| below_nyquist(what, frequency, rate).map(|()| (PI * frequency / rate).tan());
    let prototype = (0..order)
        .map(|k| -Complex64::cis(PI * (2.0 * k as f64 + 1.0 - order as f64) / (2 * order) as f64));
    // Analog poles, how many zeros lie at z = 1 (the others lie at −1), and the warped frequency of
    // gain 1.
    let (poles, at_one, centre): (Vec<_>, _, _) = match pass {
        Pass::Low(edge) => {
            (warp(edge).map(|edge| prototype.map(|pole| pole * edge).collect())?, 0, 0.0)
        }
        Pass::High(edge) => (
            warp(edge).map(|edge| prototype.map(|pole| edge / pole).collect())?,
            order,
            f64::INFINITY,
        ),
        Pass::Band(low, high) if low >= high => {
            fail!(
                Setting,
                "{what}: the band from {low} to {high} Hz is empty";
                "give the lower edge first"
            )
        }
        Pass::Band(low, high) => {
            let low = warp(low)?;
            let high = warp(high)?;
            let split = |pole: Complex64| {
                let middle = pole * (high - low) / 2.0;
                let spread = (middle * middle - low * high).sqrt();
                [middle + spread, middle - spread]
            };
            (prototype.flat_map(split).collect(), order, (low * high).sqrt())
        }
    };
    let poles: Vec<_> = poles
        .into_iter()
        .map(|s: Complex64| (1.0 + s) / (1.0 - s))
        .collect();
    let mut sections = pair(&poles, at_one);
    let gain = response(&sections, centre.atan() / PI).norm().recip();
    if !gain.is_normal() || !sections.iter().all(|section| section.dc_gain().is_finite()) {
        fail!(
            Setting,
            "{what}: the cut-off is too low for a sampling rate of {rate} Hz";
            "choose a higher cut-off"
        );
    }
    sections[0].b = sections[0].b.map(|b| b * gain);
    Ok(sections)
}

/// Gives the poles nearest the unit circle the zeros nearest to them, and puts them last.
fn pair(poles: &[Complex64], mut at_one: usize) -> Vec<Section> {
    let mut at_minus_one = poles.len() - at_one;
    let mut real: Vec<_> = poles
        .iter()
        .copied()
        .filter(|pole| pole.im.abs() <= 1e-14)
        .collect();
    real.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
    let mut groups: Vec<_> = poles
        .iter()
        .filter(|pole| pole.im > 1e-14)
        .map(|pole| vec![*pole, pole.conj()])
        .collect();
    groups.extend(real.chunks(2).map(<[_]>::to_vec));
    groups.sort_by(|a, b| b[0].norm().total_cmp(&a[0].norm()));
    let section = |group: Vec<Complex64>| {
        let mut zeros = [0.0; 2];
        for zero in &mut zeros[..group.len()] {
            if at_one > 0 && (group[0].re > 0.0 || at_minus_one == 0) {
                (*zero, at_one) = (1.0, at_one - 1);
            } else {
                (*zero, at_minus_one) = (-1.0, at_minus_one.saturating_sub(1));
            }
        }
        let p = group[0];
        let q = group.get(1).copied().unwrap_or_default();
        Section {
            b: [1.0, -zeros[0] - zeros[1], zeros[0] * zeros[1]],
            a: [-(p + q).re, (p * q).re],
        }
    };
    let mut sections: Vec<_> = groups.into_iter().map(section).collect();
    sections.reverse();
    sections
}

/// A notch whose −3 dB width is a thirtieth of its frequency (Orfanidis 1996).
pub fn notch(what: &str, frequency: f64, rate: f64) -> Result<Section> {
    const QUALITY: f64 = 30.0;
    below_nyquist(what, frequency, rate)?;
    let angle = TAU * frequency / rate;
    let gain = 1.0 / (1.0 + (angle / QUALITY / 2.0).tan());
    let middle = -2.0 * gain * angle.cos();
    Ok(Section { b: [gain, middle, gain], a: [middle, 2.0 * gain - 1.0] })
}

fn below_nyquist(what: &str, frequency: f64, rate: f64) -> Result<()> {
    let nyquist = rate / 2.0;
    if frequency.is_nan() || frequency <= 0.0 {
        fail!(
            Setting,
            "{what}: a filter cannot have its cut-off at {frequency} Hz";
            "choose a frequency above 0"
        );
    }
    if frequency >= nyquist {
        fail!(
            Setting,
            "{what}: {frequency} Hz is not below the Nyquist frequency of data sampled at {rate} \
             Hz";
            "choose a frequency under {nyquist} Hz"
        );
    }
    Ok(())
}

/// The response at a frequency in cycles a sample.
fn response(sections: &[Section], frequency: f64) -> Complex64 {
    let z = Complex64::cis(-TAU * frequency);
    sections
        .iter()
        .map(|Section { b, a }| (b[0] + z * (b[1] + z * b[2])) / (1.0 + z * (a[0] + z * a[1])))
        .product()
}

/// The samples in which the slowest transient falls to a millionth.
pub fn settling(sections: &[Section]) -> usize {
    let radius = |&Section { a, .. }: &Section| {
        let root = Complex64::from(a[0] * a[0] - 4.0 * a[1]).sqrt();
        (a[0].abs() + root).norm() / 2.0
    };
    (1e-6_f64.ln() / sections.iter().map(radius).fold(0.0, f64::max).ln()).ceil() as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gain and phase at 100 and 450 Hz, from `scipy.signal.butter` and `sosfreqz`.
    #[test]
    fn responses_are_scipys() {
        #[rustfmt::skip]
        let cases = [
            (3, Pass::Band(300.0, 6600.0), 3e4, [
                (0.03334747285141893, -2.2270644016315453),
                (0.9691822181718001, 1.3782132845083854),
            ]),
            (4, Pass::Low(400.0), 3e4, [
                (0.9999924040995144, -0.6587838090654791),
                (0.5293318730054217, 2.714727523503923),
            ]),
            (3, Pass::High(250.0), 3e4, [
                (0.06383271161189925, -2.3955528548885687),
                (0.985659005700094, 1.1833228902604955),
            ]),
            (3, Pass::Band(4.0, 8.0), 1e3, [
                (5.843675789427211e-5, 1.648427213953896),
                (7.893281168581015e-9, 1.5747784632730535),
            ]),
        ];
        for (order, pass, rate, expected) in cases {
            let sections = butterworth("test", order, pass, rate).unwrap();
            for (frequency, (gain, phase)) in [100.0, 450.0].into_iter().zip(expected) {
                let ratio =
                    response(&sections, frequency / rate) / Complex64::from_polar(gain, phase);
                assert!((ratio - 1.0).norm() < 1e-9, "{pass:?} at {frequency} Hz: {ratio}");
            }
        }
    }

    #[test]
    fn notch_is_scipys() {
        let Section { b, a } = notch("test", 60.0, 1000.0).unwrap();
        let expected = [
            0.9937559649536571,
            -1.8479418578501994,
            0.9937559649536571,
            -1.8479418578501994,
            0.9875119299073143,
        ];
        assert!(
            b.iter()
                .chain(&a)
                .zip(expected)
                .all(|(ours, theirs)| (ours - theirs).abs() < 1e-14)
        );
    }

    #[test]
    fn a_cut_off_above_nyquist_is_refused() {
        assert!(
            butterworth("test", 4, Pass::Low(400.0), 250.0)
                .unwrap_err()
                .cause
                .contains("Nyquist")
        );
    }
}
