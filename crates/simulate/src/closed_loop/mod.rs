//! Simulated control of a cursor through a decoder (Hsieh et al. 2019, section 2.4).
//!
//! In each step the subject sees the cursor and forms an intended velocity, the population encodes
//! it, and the cursor moves by what the decoder makes of that.

mod decoders;
mod log;
mod neural;
mod subject;
mod task;

use decode::adaptive::Goal;
use decode::{Acquisition, Decoder};
use numerics::random;
use rayon::prelude::*;
use recording::{Feedback, Recording, Result, fail, list};

use self::decoders::Controller;
use self::neural::Tuning;
use self::subject::Subject;
use self::task::Session;
use crate::reach::{BANDS, MAX_SIMULATED_VALUES};

type Point = [f64; 2];

/// Seconds.
const STEP: f64 = 0.005;
const STEPS_PER_FIELD: usize = 10;
const FIELD_INTERVAL: f64 = STEP * STEPS_PER_FIELD as f64;
/// α, the share of the velocity that is left after a step.
const DAMPING: f64 = 0.98;
/// The trials, under `msf`, that the binned decoders are fitted to.
const TRAINING_TRIALS: usize = 200;

/// The random streams of a repeat.
const TUNING: u64 = 0;
const TRAINING: u64 = 1;
const TESTING: u64 = 2;
const GUESS: u64 = 3;

/// The simulation that all decoders and repeats share.
#[derive(Clone, Debug)]
pub struct ClosedLoop {
    pub trials: usize,
    pub units: usize,
    /// Each has seven field features.
    pub electrodes: usize,
    /// w_v and w_u of the subject's cost (eq. 30).
    pub velocity_cost: f64,
    pub effort_cost: f64,
    /// W of the decoders' prior: the variance that a step adds to each velocity.
    pub state_noise: f64,
    /// So many units fall silent, at even intervals of trials. The decoder is not told.
    pub lost_units: usize,
    /// The gain, in 1/s, of a velocity toward the centre that is added to the decoded one (Stavisky
    /// et al. 2015).
    pub centring: f64,
    /// What the learning rates of `adaptive-msf` are calibrated to.
    pub goal: Goal,
    /// The parameters of the first so many units and features are kept after each trial of
    /// `adaptive-msf`.
    pub traced: usize,
    /// Whether a run is kept as a recording.
    pub record: bool,
    pub seed: u64,
}

/// One reach out and, if that succeeded, one back. Times are seconds.
pub struct Trial {
    pub start: f64,
    pub duration: f64,
    pub success: bool,
    pub target: Point,
    /// The measures of the reach out, if it succeeded.
    pub outward: Option<Acquisition>,
    /// The success to expect of the same path if the targets were shuffled.
    pub chance: f64,
    /// The units that still fire.
    pub units: usize,
}

/// A parameter's estimate after so many trials.
pub struct Trace {
    pub trial: usize,
    pub time: f64,
    pub channel: String,
    pub parameter: &'static str,
    pub estimate: f64,
    pub truth: f64,
}

/// One decoder's trials in one repeat.
pub struct Run {
    pub trials: Vec<Trial>,
    pub traces: Vec<Trace>,
    /// The mean over features of sd(ψ'x)/√Z.
    pub field_snr: f64,
    pub recording: Option<Recording>,
}

impl ClosedLoop {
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
        let rng = |part| random::stream(self.seed, &[repeat as u64, part]);
        let subject = Subject::new(self.velocity_cost, self.effort_cost);
        let draw = |part| {
            Tuning::random(
                self.units,
                self.electrodes,
                subject.peak_speed(task::REACH),
                &mut rng(part),
            )
        };
        let truth = draw(TUNING);
        let controller = match decoder {
            Decoder::AdaptiveMsf => Controller::adaptive(draw(GUESS), self),
            Decoder::HybridKf | Decoder::FitKf => {
                let block = Self {
                    trials: TRAINING_TRIALS,
                    lost_units: 0,
                    record: true,
                    ..self.clone()
                };
                let msf = Controller::knowing(Decoder::Msf, &truth, self.state_noise);
                let training = Session::new(&block, subject, &truth, msf, rng(TRAINING))
                    .run(&Feedback::default());
                Controller::fitted(
                    decoder,
                    &training.recording.unwrap_or_default(),
                    &truth,
                    self.state_noise,
                    feedback,
                )?
            }
            _ => Controller::knowing(decoder, &truth, self.state_noise),
        };
        Ok(Session::new(self, subject, &truth, controller, rng(TESTING)).run(feedback))
    }

    /// Whether this simulation can be run with a decoder.
    pub fn check(&self, decoder: Decoder) -> Result<()> {
        if !Self::DECODERS.contains(&decoder) {
            fail!(
                Setting,
                "{} does not run in the closed loop", decoder.name();
                "choose from {}", list(Self::DECODERS.map(Decoder::name))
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
