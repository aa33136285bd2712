//! `closed-loop`: simulated control of a cursor through each decoder.

use std::path::{Path, PathBuf};

use anyhow::Result;
use batch::{beside, usage};
use decode::adaptive::Goal;
use decode::{Acquisition, Decoder};
use experiments::Cell;
use fit::registry;
use serde::{Deserialize, Serialize};
use simulate::{ClosedLoop, Run};

use crate::context::Context;
use crate::settings::limits::{ANY, BRIEF};
use crate::settings::{Limits, distinct, plain};
use crate::table::Rows;

/// The most rows of either table.
const MAX_ROWS: usize = 10_000_000;

const NO_INPUTS: &[&Path] = &[];

/// The least and the most that each number may be.
pub const LIMITS: Limits = Limits::new(&[
    ("trials", 1.0, 1e6),
    ("repeats", 1.0, 1e4),
    ("units", 1.0, 512.0),
    ("electrodes", 1.0, 256.0),
    ("velocity-cost", 0.0, 1e3),
    ("effort-cost", 1e-6, 1e3),
    ("state-noise", 1e-9, 1.0),
    ("lose-units", 0.0, 512.0),
    ("centring", 0.0, 10.0),
    ("convergence-time", BRIEF, ANY),
    ("steady-error", 1e-6, 1.0),
    ("trace-channels", 1.0, 2e3),
]);

/// The settings of `closed-loop`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// Decoders that run step by step.
    #[serde(with = "plain")]
    pub decoder: Vec<Decoder>,
    /// Trials of each decoder and repeat.
    pub trials: usize,
    /// Repeats, each with a population of its own.
    pub repeats: usize,
    /// Spiking units.
    pub units: usize,
    /// Field electrodes, of seven features each.
    pub electrodes: usize,
    /// The weight of squared velocity in the subject's cost, against 1 for squared distance.
    pub velocity_cost: f64,
    /// The weight of squared effort in that cost.
    pub effort_cost: f64,
    /// The variance that the decoders expect a step to add to each velocity.
    pub state_noise: f64,
    /// Units that fall silent, at even intervals of trials.
    pub lose_units: usize,
    /// The gain, per second, of a velocity toward the centre.
    pub centring: f64,
    /// Seconds in which a learning decoder's error in a parameter falls to 5%.
    pub convergence_time: f64,
    /// The standard deviation of a settled parameter, to calibrate to instead.
    pub steady_error: Option<f64>,
    /// Where to write a learning decoder's parameters after each trial.
    #[serde(with = "plain")]
    pub traces: Option<PathBuf>,
    /// The first so many units and features are traced.
    pub trace_channels: usize,
    /// Where to save the run, of one decoder and repeat, as a recording.
    #[serde(with = "plain")]
    pub save: Option<PathBuf>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            decoder: vec![Decoder::Ppf, Decoder::Kf, Decoder::Msf],
            trials: 400,
            repeats: 1,
            units: 30,
            electrodes: 30,
            velocity_cost: 0.02,
            effort_cost: 0.01,
            state_noise: 0.00035,
            lose_units: 0,
            centring: 0.0,
            convergence_time: 600.0,
            steady_error: None,
            traces: None,
            trace_channels: 1,
            save: None,
        }
    }
}

/// Simulates each decoder and repeat, and writes the table of their trials.
pub fn run(output: Option<&Path>, settings: &Settings, context: &Context) -> Result<()> {
    context.begin_within("closed-loop", settings, &LIMITS)?;
    let decoders = distinct(&settings.decoder);
    let simulation = settings.simulation(context.seed);
    let mut learns = false;
    let mut jobs = Vec::new();
    for &decoder in &decoders {
        simulation.check(decoder)?;
        learns |= registry::of(decoder)?.profile().learns;
        jobs.extend((1..=settings.repeats).map(|repeat| (decoder, repeat)));
    }
    settings.check(decoders.len(), learns)?;
    settings.note_unused(learns, context);

    let new_table = |path| context.table(path, NO_INPUTS);
    let mut table = new_table(output)?;
    let mut traces = settings
        .traces
        .as_deref()
        .map(|path| new_table(Some(path)))
        .transpose()?;
    let save = settings.save.as_deref();
    let mut saved = save
        .map(|path| context.output(path, NO_INPUTS))
        .transpose()?;
    refuse_collisions(output, settings, context)?;

    context
        .feedback
        .begin("simulating", jobs.len() * settings.trials);
    let runs = simulation.run_all(&jobs, &context.feedback)?;
    for (&(decoder, repeat), run) in jobs.iter().zip(runs) {
        let key = [decoder.name().into(), repeat.into()];
        table.write(&tables::CLOSED_LOOP.header(), trial_rows(&key, &run)?)?;
        if let Some(traces) = &mut traces {
            traces.write(&tables::PARAMETERS.header(), trace_rows(&key, &run)?)?;
        }
        if let Some((saved, recording)) = saved.as_mut().zip(run.recording.as_ref()) {
            saved.write_recording(recording)?;
        }
    }
    context.feedback.proceed()?;
    saved.map(|saved| saved.finish()).transpose()?;
    traces.map(|traces| traces.finish()).transpose()?;
    table.finish()
}

impl Settings {
    fn simulation(&self, seed: u64) -> ClosedLoop {
        ClosedLoop {
            trials: self.trials,
            units: self.units,
            electrodes: self.electrodes,
            velocity_cost: self.velocity_cost,
            effort_cost: self.effort_cost,
            state_noise: self.state_noise,
            lost_units: self.lose_units,
            centring: self.centring,
            goal: self
                .steady_error
                .map_or(Goal::Time(self.convergence_time), Goal::Error),
            traced: if self.traces.is_some() { self.trace_channels } else { 0 },
            record: self.save.is_some(),
            seed,
        }
    }

    fn check(&self, decoders: usize, learns: bool) -> Result<()> {
        if decoders == 0 {
            return Err(usage("there is no decoder", "give --decoder at least one"));
        }
        if self.save.is_some() && decoders * self.repeats > 1 {
            return Err(usage("--save keeps one run", "give one --decoder and one repeat"));
        }
        if self.traces.is_some() && !learns {
            return Err(usage(
                "--traces needs a decoder that learns",
                "add adaptive-msf to --decoder",
            ));
        }
        let traced = if self.traces.is_some() { 7 * self.trace_channels } else { 0 };
        if self.trials * self.repeats * decoders.max(traced) > MAX_ROWS {
            let cause = format!("a table could pass the limit of {MAX_ROWS} rows");
            return Err(usage(cause, "use fewer --trials, --repeats or --trace-channels"));
        }
        Ok(())
    }

    fn note_unused(&self, learns: bool, context: &Context) {
        if !learns {
            let of_learning = ["convergence-time", "steady-error"];
            context.no_effect_if_chosen(&of_learning, "without a decoder that learns");
        } else if self.steady_error.is_some() {
            context.no_effect_if_chosen(&["convergence-time"], "with --steady-error");
        }
        if self.traces.is_none() {
            context.no_effect_if_chosen(&["trace-channels"], "without --traces");
        }
    }
}

/// No two of the tables, their sidecars and the recording may be one file.
fn refuse_collisions(output: Option<&Path>, settings: &Settings, context: &Context) -> Result<()> {
    let mut tables = vec![output.unwrap_or(Path::new("-")).to_owned()];
    tables.extend(settings.traces.clone());
    let mut paths = tables.clone();
    paths.extend(settings.save.clone());
    for table in tables.iter().filter(|path| path.extension().is_some()) {
        paths.push(beside(table, ".json"));
    }
    let mut outputs = Vec::new();
    for (at, path) in paths.iter().enumerate() {
        let output = context.output(path, NO_INPUTS)?;
        if paths[..at].contains(path) || outputs.iter().any(|other| output.collides_with(other)) {
            let cause = format!("{} would be written twice", path.display());
            return Err(usage(cause, "give -o, --traces and --save each its own file"));
        }
        outputs.push(output);
    }
    Ok(())
}

fn trial_rows(key: &[Cell], run: &Run) -> Result<Rows> {
    let mut rows = Rows::default();
    for (trial, number) in run.trials.iter().zip(1_usize..) {
        let mut cells = key.to_vec();
        cells.push(number.into());
        cells.push(usize::from(trial.success).into());
        cells.extend([trial.duration, trial.start].map(Cell::Number));
        cells.extend(Acquisition::values(trial.outward).map(Cell::Number));
        cells.push(trial.chance.into());
        cells.extend(trial.target.map(Cell::Number));
        cells.push(trial.units.into());
        cells.push(run.field_snr.into());
        rows.row(&cells)?;
    }
    Ok(rows)
}

fn trace_rows(key: &[Cell], run: &Run) -> Result<Rows> {
    let mut rows = Rows::default();
    for trace in &run.traces {
        let place: [Cell; 4] = [
            trace.trial.into(),
            trace.time.into(),
            trace.channel.as_str().into(),
            trace.parameter.into(),
        ];
        rows.row(&[key, &place, &[trace.estimate.into(), trace.truth.into()]].concat())?;
    }
    Ok(rows)
}
