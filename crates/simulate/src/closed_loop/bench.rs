//! One repeat's subject and population, as the rig that a decoder starts from and is tested on.

use decode::adaptive::Adaptation;
use decode::{Decoder, Dynamics, Filter, Initial, Model};
use fit::{Fitter, Rig, Settings, Stepper, Targets, registry};
use ndarray::{Array1, Array2};
use numerics::random::{self, Random};
use recording::{Feedback, Grid, GridSettings, Recording, Result};

use super::log::BEHAVIOR;
use super::neural::Tuning;
use super::outcome::Run;
use super::setup::{ClosedLoop, DAMPING, FIELD_INTERVAL, STEP, STEPS_PER_FIELD};
use super::subject::Subject;
use super::task::{self, Session};

/// The variance of each intended velocity at the paper's field SNR, which learning rates are
/// calibrated for.
const VELOCITY_VARIANCE: f64 = 0.42;

/// The field samples that Z is matched to: 60 s.
const NOISE_WINDOW: usize = 1200;

/// The trials, under `msf`, that the binned decoders are fitted to.
const TRAINING_TRIALS: usize = 200;

/// The random streams of a repeat.
const TUNING: u64 = 0;
const TRAINING: u64 = 1;
const TESTING: u64 = 2;
const GUESS: u64 = 3;

pub(super) struct Bench<'a> {
    settings: &'a ClosedLoop,
    repeat: usize,
    subject: Subject,
    tuning: Tuning,
    truth: Filter,
}

impl<'a> Bench<'a> {
    pub fn new(settings: &'a ClosedLoop, repeat: usize) -> Self {
        let subject = Subject::new(settings.velocity_cost, settings.effort_cost);
        let tuning = draw(settings, subject, stream(settings, repeat, TUNING));
        let truth = tuned(settings, tuning.clone());
        Self { settings, repeat, subject, tuning, truth }
    }

    /// The trials that count.
    pub fn test(&self, stepper: Box<dyn Stepper>, feedback: &Feedback) -> Result<Run> {
        let rng = stream(self.settings, self.repeat, TESTING);
        Session::new(self.settings, self.subject, &self.tuning, stepper, rng).run(feedback)
    }

    fn training_block(&self, feedback: &Feedback) -> Result<Recording> {
        let block = ClosedLoop {
            trials: TRAINING_TRIALS,
            lost_units: 0,
            record: true,
            ..self.settings.clone()
        };
        let msf = registry::of(Decoder::Msf)?.stepper(self, feedback)?;
        let rng = stream(self.settings, self.repeat, TRAINING);
        let run =
            Session::new(&block, self.subject, &self.tuning, msf, rng).run(&feedback.muted())?;
        Ok(run.recording.unwrap_or_default())
    }
}

impl Rig for Bench<'_> {
    fn step(&self) -> f64 {
        STEP
    }

    fn truth(&self) -> &Filter {
        &self.truth
    }

    fn binned_prior(&self) -> Filter {
        prior(self.settings.state_noise, STEPS_PER_FIELD)
    }

    /// The tuning of another population, with twice its noise, so that Z has a way to go too.
    fn naive(&self) -> (Filter, Adaptation) {
        let settings = self.settings;
        let mut guess = draw(settings, self.subject, stream(settings, self.repeat, GUESS));
        guess.fields.noise *= 2.0;
        let filter = tuned(settings, guess);
        let behavior = (Array1::zeros(2), Array2::<f64>::eye(2) * VELOCITY_VARIANCE);
        let intervals = (STEP, FIELD_INTERVAL);
        let adaptation =
            Adaptation::calibrated(&filter, behavior, settings.goal, intervals, NOISE_WINDOW);
        (filter, adaptation)
    }

    fn fitted(&self, decoder: Decoder, targets: Targets, feedback: &Feedback) -> Result<Model> {
        let names = if targets == Targets::Cursor {
            &BEHAVIOR[..4]
        } else {
            &BEHAVIOR[4..]
        };
        let mut on_grid = GridSettings { step: FIELD_INTERVAL, ..GridSettings::default() };
        on_grid.selection.targets = names.iter().map(|&name| name.to_owned()).collect();
        let grid = Grid::new(&self.training_block(feedback)?, &on_grid, feedback)?;
        let mut settings = Settings::new(decoder);
        settings.linear.max_lag = 0.0;
        settings.linear.target_radius = task::RADIUS;
        Fitter::new(&grid, &settings)?.fit(&grid.all_steps().into(), &feedback.without_progress())
    }
}

fn stream(settings: &ClosedLoop, repeat: usize, part: u64) -> Random {
    random::stream(settings.seed, &[repeat as u64, part])
}

fn draw(settings: &ClosedLoop, subject: Subject, mut rng: Random) -> Tuning {
    let peak_speed = subject.peak_speed(task::REACH);
    Tuning::random(settings.units, settings.electrodes, peak_speed, &mut rng)
}

fn tuned(settings: &ClosedLoop, Tuning { spikes, fields }: Tuning) -> Filter {
    Filter {
        spikes: Some(spikes),
        fields: Some(fields),
        ..prior(settings.state_noise, 1)
    }
}

/// v(k) = α·v(k−1) + noise, taken `steps` steps at a time, from rest.
fn prior(state_noise: f64, steps: usize) -> Filter {
    let kept = DAMPING.powi(steps as i32);
    let noise =
        Array2::<f64>::eye(2) * (state_noise * (1.0 - kept * kept) / (1.0 - DAMPING * DAMPING));
    Filter {
        states: vec!["vx".to_owned(), "vy".to_owned()],
        initial: Initial { mean: Array1::zeros(2), covariance: noise.clone() },
        dynamics: Dynamics {
            transition: Array2::<f64>::eye(2) * kept,
            offset: Array1::zeros(2),
            noise,
        },
        spikes: None,
        fields: None,
    }
}
