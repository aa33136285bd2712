//! The kernel between many windows and many centres, with centres in the vector lanes.

use ndarray::Array2;
use numerics::parallel;
use numerics::simd::Isa;
use numerics::vector::exp;

use super::tensor::{TensorKernel, Window, overlap};

const LANES: usize = 32;
/// Windows that meet a block of centres while it is in the cache.
const TILE: usize = 32;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([f64; LANES]);

impl Lanes {
    const ZERO: Self = Self([0.0; LANES]);

    /// Lanes without a centre hold 0.
    fn of(centres: &[Window], value: &dyn Fn(&Window) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for (lane, centre) in lanes.0.iter_mut().zip(centres) {
            *lane = value(centre);
        }
        lanes
    }

    #[inline(always)]
    fn add(&mut self, other: &Lanes, term: impl Fn(f64) -> f64) {
        for lane in 0..LANES {
            self.0[lane] += term(other.0[lane]);
        }
    }

    /// Adds exp(−d²·gain), where d² = a·a + b·b − 2·a·b.
    #[inline(always)]
    fn add_gaussian(&mut self, own: f64, norms: &Lanes, cross: &Lanes, gain: f64) {
        for lane in 0..LANES {
            self.0[lane] += exp((2.0 * cross.0[lane] - (own + norms.0[lane])) * gain);
        }
    }
}

struct Unit {
    /// Padded with spikes of age 0, which overlap with nothing.
    ages: Vec<Lanes>,
    norms: Lanes,
    /// The kernel with a window without spikes, which most are.
    silent: Lanes,
}

struct Block {
    units: Vec<Unit>,
    fields: Vec<Lanes>,
    field_norms: Vec<Lanes>,
}

impl Unit {
    fn new(centres: &[Window], unit: usize, gain: f64) -> Self {
        let most = centres
            .iter()
            .map(|centre| centre.spikes[unit].len())
            .fold(0, usize::max);
        let mut ages = Vec::new();
        for slot in 0..most {
            ages.push(Lanes::of(centres, &|centre| {
                centre.spikes[unit].get(slot).copied().unwrap_or(0.0)
            }));
        }
        let norms =
            Lanes::of(centres, &|centre| overlap(&centre.spikes[unit], &centre.spikes[unit]));
        let mut silent = norms;
        for value in &mut silent.0 {
            *value = exp(-*value * gain);
        }
        Self { ages, norms, silent }
    }
}

impl Block {
    /// Of 1 to `LANES` centres, whose field channels have so many `samples` each.
    fn new(centres: &[Window], samples: usize, spike_gain: f64) -> Self {
        let mut block = Self {
            units: Vec::new(),
            fields: Vec::new(),
            field_norms: Vec::new(),
        };
        for unit in 0..centres[0].spikes.len() {
            block.units.push(Unit::new(centres, unit, spike_gain));
        }
        for value in 0..centres[0].fields.len() {
            block
                .fields
                .push(Lanes::of(centres, &|centre| centre.fields[value]));
        }
        for first in (0..centres[0].fields.len()).step_by(samples) {
            let norms = Lanes::of(centres, &|centre| norm(&centre.fields[first..first + samples]));
            block.field_norms.push(norms);
        }
        block
    }
}

/// Centres, laid out for comparing windows with all of them.
pub struct Codebook {
    blocks: Vec<Block>,
    centres: usize,
    samples: usize,
    spike_gain: f64,
    field_gain: f64,
}

fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

impl Codebook {
    /// The centres must have the kernel's channels and samples.
    pub fn new(kernel: &TensorKernel, centres: &[Window]) -> Self {
        let samples = kernel.fields.as_ref().map_or(1, |scale| scale.samples);
        let spike_gain = kernel
            .spikes
            .as_ref()
            .map_or(0.0, |scale| scale.size.powi(-2));
        let field_gain = kernel
            .fields
            .as_ref()
            .map_or(0.0, |scale| scale.size.powi(-2) / samples as f64);
        let block = |centres| Block::new(centres, samples, spike_gain);
        Self {
            blocks: centres.chunks(LANES).map(block).collect(),
            centres: centres.len(),
            samples,
            spike_gain,
            field_gain,
        }
    }

    /// κ, [window, centre], for `count` windows that are cut as they are needed. No value depends
    /// on the other windows.
    pub fn rows(&self, count: usize, window: impl Fn(usize) -> Window + Sync) -> Array2<f64> {
        self.rows_of(count, &window)
    }

    /// Not generic, so that the kernel is compiled once for all callers.
    fn rows_of(&self, count: usize, window: &(dyn Fn(usize) -> Window + Sync)) -> Array2<f64> {
        let mut rows = Array2::zeros((count, self.centres));
        if let Some(values) = rows.as_slice_mut().filter(|values| !values.is_empty()) {
            let tiles = values.chunks_mut(TILE * self.centres).enumerate();
            parallel::map(tiles, |(tile, values)| {
                let windows: Vec<Window> = (tile * TILE..count.min((tile + 1) * TILE))
                    .map(window)
                    .collect();
                Isa::current().vectorise(
                    #[inline(always)]
                    || self.fill(&windows, values),
                );
            });
        }
        rows
    }

    #[inline(always)]
    fn fill(&self, windows: &[Window], values: &mut [f64]) {
        let norms = |window: &Window| -> [Vec<f64>; 2] {
            let spikes = window.spikes.iter().map(|ages| overlap(ages, ages));
            [spikes.collect(), window.fields.chunks(self.samples).map(norm).collect()]
        };
        let norms: Vec<_> = windows.iter().map(norms).collect();
        for (index, block) in self.blocks.iter().enumerate() {
            for ((window, norms), row) in windows
                .iter()
                .zip(&norms)
                .zip(values.chunks_mut(self.centres))
            {
                let spikes = self.spike_sum(block, window, &norms[0]);
                let fields = self.field_sum(block, window, &norms[1]);
                let share = 1.0 / (norms[0].len().max(1) * norms[1].len().max(1)) as f64;
                for ((value, spikes), fields) in row[index * LANES..]
                    .iter_mut()
                    .zip(&spikes.0)
                    .zip(&fields.0)
                {
                    *value = spikes * fields * share;
                }
            }
        }
    }

    #[inline(always)]
    fn spike_sum(&self, block: &Block, window: &Window, norms: &[f64]) -> Lanes {
        let mut sum = Lanes([f64::from(norms.is_empty()); LANES]);
        for ((unit, ages), &own) in block.units.iter().zip(&window.spikes).zip(norms) {
            if ages.is_empty() {
                sum.add(&unit.silent, |value| value);
                continue;
            }
            let mut cross = Lanes::ZERO;
            for &age in ages {
                for others in &unit.ages {
                    // Unlike `f64::min`, this is one instruction.
                    cross.add(others, |other| if other < age { other } else { age });
                }
            }
            sum.add_gaussian(own, &unit.norms, &cross, self.spike_gain);
        }
        sum
    }

    #[inline(always)]
    fn field_sum(&self, block: &Block, window: &Window, norms: &[f64]) -> Lanes {
        let mut sum = Lanes([f64::from(norms.is_empty()); LANES]);
        let channels = block
            .fields
            .chunks(self.samples)
            .zip(window.fields.chunks(self.samples));
        for (((others, samples), &own), other_norms) in channels.zip(norms).zip(&block.field_norms)
        {
            let mut cross = Lanes::ZERO;
            for (others, &sample) in others.iter().zip(samples) {
                cross.add(others, |other| other * sample);
            }
            sum.add_gaussian(own, other_norms, &cross, self.field_gain);
        }
        sum
    }
}
