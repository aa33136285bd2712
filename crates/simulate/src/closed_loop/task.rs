//! The centre-out-and-back task (Hsieh et al. 2019, section 2.4.3), and the loop that runs it.

use std::f64::consts::TAU;

use decode::{Filter, Target};
use fit::{Activity, Stepper};
use ndarray::Array2;
use numerics::random::Random;
use rand::{Rng, SeedableRng};
use recording::{Feedback, Result};

use super::log::{self, Log};
use super::neural::{Population, Tuning};
use super::outcome::{Run, Trace, Trial};
use super::setup::{ClosedLoop, Point, STEP, STEPS_PER_FIELD};
use super::subject::Subject;

/// From the centre to each target.
pub(super) const REACH: f64 = 0.3;
const TARGETS: usize = 8;
pub(super) const RADIUS: f64 = 0.06;
const CENTRE: Point = [0.0; 2];
/// The steps of 1 s, within which the hold must begin, and of 300 ms.
const TIME_LIMIT: usize = 200;
const HOLD: usize = 60;
pub(super) const LONGEST_TRIAL: usize = 2 * (TIME_LIMIT + HOLD);

fn target_at(centre: Point) -> Target {
    Target {
        centre,
        radius: RADIUS,
        square: false,
        hold: HOLD as f64 * STEP,
    }
}

fn peripheral(index: usize) -> Target {
    let (sin, cos) = (TAU * index as f64 / TARGETS as f64).sin_cos();
    // Rounded, so that a target on an axis has a coordinate of exactly 0.
    target_at([cos, sin].map(|share| (REACH * share * 1e12).round() / 1e12 + 0.0))
}

pub(super) struct Session<'a> {
    settings: &'a ClosedLoop,
    subject: Subject,
    truth: &'a Tuning,
    population: Population,
    controller: Box<dyn Stepper>,
    /// Draws the targets.
    rng: Random,
    steps: usize,
    position: Point,
    velocity: Point,
    /// The cursor since the start of the present reach.
    path: Vec<Point>,
    /// Σv and Σvv' of the intended velocity.
    moments: (Point, [Point; 2]),
    log: Option<Log>,
}

impl<'a> Session<'a> {
    pub fn new(
        settings: &'a ClosedLoop,
        subject: Subject,
        truth: &'a Tuning,
        controller: Box<dyn Stepper>,
        mut rng: Random,
    ) -> Self {
        Self {
            settings,
            subject,
            truth,
            population: Population::new(truth, Random::from_rng(&mut rng)),
            controller,
            rng,
            steps: 0,
            position: CENTRE,
            velocity: [0.0; 2],
            path: Vec::new(),
            moments: Default::default(),
            log: settings.record.then(Log::default),
        }
    }

    pub fn run(mut self, feedback: &Feedback) -> Result<Run> {
        let settings = self.settings;
        let mut trials = Vec::<Trial>::new();
        let mut traces = self.traces(0);
        for trial in 0..settings.trials {
            feedback.proceed()?;
            self.population.lost = trial * (settings.lost_units + 1) / settings.trials;
            trials.push(self.trial(trials.last().is_some_and(|last| last.success)));
            traces.extend(self.traces(trial + 1));
            feedback.advance(1);
        }
        let (sum, squares) = self.moments;
        let n = self.steps as f64;
        let covariance =
            Array2::from_shape_fn((2, 2), |(i, j)| (squares[i][j] - sum[i] * sum[j] / n) / n);
        let recording = self.log.map(|log| log.into_recording(settings));
        let field_snr = self.truth.field_snr(&covariance);
        Ok(Run { trials, traces, field_snr, recording })
    }

    fn time(&self) -> f64 {
        log::seconds(self.steps)
    }

    /// The present parameters of the first units and features, if they are being learned.
    fn traces(&self, trial: usize) -> Vec<Trace> {
        let channels = self.settings.traced;
        let learned = if channels > 0 { self.controller.learned() } else { None };
        let Some(Filter { spikes: Some(spikes), fields: Some(fields), .. }) = learned else {
            return Vec::new();
        };
        let learned = Tuning { spikes, fields };
        let time = self.time();
        let pairs = learned
            .parameters(channels)
            .zip(self.truth.parameters(channels));
        let mut traces = Vec::new();
        for ((channel, parameter, estimate), (_, _, truth)) in pairs {
            let channel = channel.to_owned();
            traces.push(Trace { trial, time, channel, parameter, estimate, truth });
        }
        traces
    }

    /// A trial ends with its first failed reach, and the cursor is then put back in the centre.
    fn trial(&mut self, follows_success: bool) -> Trial {
        let first = self.steps;
        let start = self.time();
        let target = peripheral(self.rng.random_range(0..TARGETS));
        let reached = self.reach(target);
        let outward = target.measure(&self.path, STEP, follows_success.then_some(CENTRE));
        let held = (0..TARGETS)
            .filter(|&other| peripheral(other).measure(&self.path, STEP, None).is_some())
            .count();
        let success = reached && self.reach(target_at(CENTRE));
        if !success {
            self.position = CENTRE;
        }
        Trial {
            start,
            duration: log::seconds(self.steps - first),
            success,
            target: target.centre,
            outward,
            // A path that held only a wrong target has no way back to judge, and gets the benefit
            // of the doubt.
            chance: if reached && !success { 0.0 } else { held as f64 / TARGETS as f64 },
            units: self.settings.units - self.population.lost,
        }
    }

    /// Runs until the target has been held, or it is too late for a hold to begin.
    fn reach(&mut self, target: Target) -> bool {
        self.path.clear();
        self.path.push(self.position);
        let start = self.time();
        let mut inside = usize::from(target.contains(self.position));
        while inside <= HOLD && (inside > 0 || self.path.len() <= TIME_LIMIT) {
            self.step(target.centre);
            self.path.push(self.position);
            inside = if target.contains(self.position) { inside + 1 } else { 0 };
        }
        let stop = self.time();
        if let Some(log) = &mut self.log {
            log.reaches.push((start, stop, target.centre));
        }
        inside > HOLD
    }

    fn step(&mut self, target: Point) {
        let intended = self.subject.intend(self.position, self.velocity, target);
        self.steps += 1;
        let has_fields = self.steps.is_multiple_of(STEPS_PER_FIELD);
        self.population.fire(intended);
        if has_fields {
            self.population.sample_fields(intended);
        }
        let counts = &self.population.counts[..];
        let fields = has_fields.then_some(&self.population.fields[..]);
        let activity = Activity::new(counts, fields);
        let decoded = self.controller.advance(activity, self.position);
        // Intention is estimated by the subject's own model, as in the paper, so the estimate is
        // exact.
        self.controller.learn(activity, intended);
        for i in 0..2 {
            self.position[i] += STEP * self.velocity[i];
            self.velocity[i] = decoded[i] - self.settings.centring * self.position[i];
            self.moments.0[i] += intended[i];
            (0..2).for_each(|j| self.moments.1[i][j] += intended[i] * intended[j]);
        }
        if let Some(log) = &mut self.log {
            log.push(self.steps, [self.position, self.velocity, intended], counts, fields);
        }
    }
}
