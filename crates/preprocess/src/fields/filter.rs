//! Filters one channel of LFP a block at a time, starting afresh after missing samples.

use crate::design::Section;

#[derive(Clone)]
pub(super) struct Filter {
    sections: Vec<(Section, [f64; 2])>,
    running: bool,
}

impl Filter {
    pub fn new(sections: &[Section]) -> Self {
        Self {
            sections: sections
                .iter()
                .map(|&section| (section, [0.0; 2]))
                .collect(),
            running: false,
        }
    }

    /// Filters in place. `fresh` says that the samples do not continue the last ones.
    pub fn apply(&mut self, samples: &mut [f32], fresh: bool, zero_phase: bool) {
        if self.sections.is_empty() {
            return;
        }
        self.running &= !fresh;
        samples.iter_mut().for_each(|sample| self.step(sample));
        if zero_phase {
            self.running = false;
            samples
                .iter_mut()
                .rev()
                .for_each(|sample| self.step(sample));
        }
    }

    #[inline]
    fn step(&mut self, sample: &mut f32) {
        if !sample.is_finite() {
            self.running = false;
            return;
        }
        let mut x = f64::from(*sample);
        if !self.running {
            self.start(x);
        }
        for (Section { b, a }, state) in &mut self.sections {
            let y = b[0] * x + state[0];
            *state = [(b[1] * x + state[1]) - a[0] * y, b[2] * x - a[1] * y];
            x = y;
        }
        *sample = x as f32;
    }

    /// As if `level` had been there for ever, so that an offset makes no transient.
    fn start(&mut self, mut level: f64) {
        for (section, state) in &mut self.sections {
            *state = section.steady_state().map(|unit| unit * level);
            level *= section.dc_gain();
        }
        self.running = true;
    }
}
