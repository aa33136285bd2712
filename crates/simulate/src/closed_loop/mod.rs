//! Simulated control of a cursor through a decoder (Hsieh et al. 2019, section 2.4).
//!
//! In each step the subject sees the cursor and forms an intended velocity, the population encodes
//! it, and the cursor moves by what the decoder makes of that.

mod bench;
mod log;
mod neural;
mod outcome;
mod setup;
mod subject;
mod task;

use decode::Decoder;
use fit::registry;
use rayon::prelude::*;
use recording::{Feedback, Result, fail, list};

use self::bench::Bench;
pub use self::outcome::{Run, Trace, Trial};
pub use self::setup::ClosedLoop;
use self::setup::STEPS_PER_FIELD;
use crate::reach::{BANDS, MAX_SIMULATED_VALUES};

impl ClosedLoop {
    /// The decoders that are compared by default. Any that runs step by step can be chosen.
    pub const DECODERS: [Decoder; 6] = [
        Decoder::Ppf,
        Decoder::Kf,
        Decoder::Msf,
        Decoder::HybridKf,
        Decoder::FitKf,
        Decoder::AdaptiveMsf,
    ];

    /// Runs each decoder and repeat, in parallel. Each trial counts as one unit of progress.
    pub fn run_all(&self, jobs: &[(Decoder, usize)], feedback: &Feedback) -> Result<Vec<Run>> {
        let runs = jobs
            .par_iter()
            .with_max_len(1)
            .map(|&(decoder, repeat)| self.run(decoder, repeat, feedback));
        runs.collect::<Vec<_>>().into_iter().collect()
    }

    /// Within a repeat all decoders meet the same population and the same order of targets.
    fn run(&self, decoder: Decoder, repeat: usize, feedback: &Feedback) -> Result<Run> {
        self.check(decoder)?;
        let bench = Bench::new(self, repeat);
        let stepper = registry::of(decoder)?.stepper(&bench, feedback)?;
        bench.test(stepper, feedback)
    }

    /// Whether this simulation can be run with a decoder.
    pub fn check(&self, decoder: Decoder) -> Result<()> {
        let profiles = registry::all().into_iter().map(|method| method.profile());
        let able = profiles.filter(|profile| profile.step_by_step);
        let names: Vec<&str> = able.map(|profile| profile.decoder.name()).collect();
        if !names.contains(&decoder.name()) {
            fail!(
                Setting,
                "{} does not run in the closed loop", decoder.name();
                "choose from {}", list(names)
            );
        }
        if self.lost_units > self.units {
            fail!(
                Setting,
                "--lose-units is {}, but there are {} units", self.lost_units, self.units;
                "lose fewer, or raise --units"
            );
        }
        let values_a_step =
            self.units + self.electrodes * BANDS.len() / STEPS_PER_FIELD + log::BEHAVIOR.len();
        let most = MAX_SIMULATED_VALUES / (values_a_step * task::LONGEST_TRIAL);
        if self.record && self.trials > most {
            fail!(
                TooLarge,
                "this recording could pass the limit of {MAX_SIMULATED_VALUES} values";
                "save at most {most} trials"
            );
        }
        Ok(())
    }
}
