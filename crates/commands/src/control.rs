//! `control`: the pulses that should evoke a target response, and their playback on the simulated
//! plant.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use batch::usage;
use decode::Decoder;
use experiments::{Cell, Constraints, Controller, Matching, Touch};
use fit::registry;
use recording::{Grid, GridSettings, Pulse, Recording};
use serde::ser::Error;
use serde::{Deserialize, Serialize, Serializer};
use simulate::Plant;

use crate::context::Context;
use crate::modeller::resolved;
use crate::settings::limits::{ANY, BRIEF, POSITIVE};
use crate::settings::{DecoderOptions, Limits, Selection, plain, to_map};
use crate::table::{Rows, Table};

/// The decoder whose model, from responses to stimuli, is the controller.
const DECODER: Decoder = Decoder::Kernel;

/// Sets the seed of the playback apart from those that people choose.
const PLAYBACK: u64 = 0x9e37_79b9_7f4a_7c15;

/// The least and the most that each number may be.
pub const LIMITS: Limits = Limits::new(&[
    ("interval", 0.0, ANY),
    ("min-amplitude", POSITIVE, ANY),
    ("max-amplitude", POSITIVE, ANY),
    ("threshold", POSITIVE, ANY),
    ("score-window", 0.01, 10.0),
    ("step", BRIEF, ANY),
]);

/// The settings of `control`. Times are seconds, and currents µA.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Settings {
    /// The least time between two pulses, at any sites.
    pub interval: f64,
    /// The weakest pulse.
    pub min_amplitude: f64,
    /// The strongest pulse.
    pub max_amplitude: f64,
    /// A peak of the controller's output below this gives no pulse; `None` is half of the weakest.
    pub threshold: Option<f64>,
    /// Where to write how well the simulated plant's responses to the pulses match the target.
    #[serde(with = "plain")]
    pub scores: Option<PathBuf>,
    /// The time after each touch's onset over which responses are correlated.
    pub score_window: f64,
    /// The length of a step.
    pub step: f64,
    /// The channels, sites and span to learn from.
    #[serde(flatten)]
    pub selection: Selection,
    /// The settings of the kernel decoder. Here `delay` is by default `window`.
    #[serde(flatten, serialize_with = "own_options")]
    pub kernel: DecoderOptions,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            interval: 0.01,
            min_amplitude: 8.0,
            max_amplitude: 30.0,
            threshold: None,
            scores: None,
            score_window: 0.3,
            step: 0.005,
            selection: Selection::default(),
            kernel: DecoderOptions::default(),
        }
    }
}

/// Leaves out the settings of all other decoders, which are no settings of this command.
fn own_options<S: Serializer>(options: &DecoderOptions, serializer: S) -> Result<S::Ok, S::Error> {
    let own = registry::of(DECODER).map_err(S::Error::custom)?.settings();
    let mut options = to_map(options).map_err(S::Error::custom)?;
    options.retain(|name, _| own.iter().any(|setting| setting.name == name));
    options.serialize(serializer)
}

/// Learns from the responses to stimulation, and writes the pulses that should evoke the target's.
pub fn run(
    stimulation_path: &Path,
    target_path: &Path,
    output: Option<&Path>,
    settings: &Settings,
    context: &Context,
) -> Result<()> {
    context.begin_within("control", settings, &LIMITS)?;
    let constraints = settings.constraints()?;
    let inputs = [stimulation_path, target_path];
    let (mut table, mut scores) = open_tables(output, settings, &inputs, context)?;
    let stimulation = read(stimulation_path, context)?;
    let mut target = read(target_path, context)?;
    context.about(stimulation_path, || Ok(stimulation.pulses()?))?;
    let playback = if scores.is_some() {
        let window = settings.score_window;
        Some(context.about(target_path, || Playback::new(&stimulation, &target, window))?)
    } else {
        context.no_effect_if_chosen(&["score-window"], "without --scores");
        None
    };

    let controller = context.about(stimulation_path, || learn(&stimulation, settings, context))?;
    target.trials = None;
    let pulses = context.about(target_path, || {
        let steps = GridSettings { step: settings.step, ..GridSettings::default() };
        let grid =
            Grid::new(&target, &controller.model.reading(&target, steps), &context.feedback)?;
        Ok(controller.pulses(&grid, &constraints, &context.feedback)?)
    })?;

    if let Some((scores, playback)) = scores.as_mut().zip(playback) {
        let name = target_path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let rows =
            context.about(target_path, || playback.score(&pulses, &target, &name, context))?;
        scores.write(&Matching::columns(), rows)?;
    }
    table.write(&tables::PULSES.header(), pulse_rows(&pulses)?)?;
    scores.map_or(Ok(()), Table::finish)?;
    table.finish()
}

impl Settings {
    fn constraints(&self) -> Result<Constraints> {
        let Self { interval, min_amplitude, max_amplitude, .. } = *self;
        if min_amplitude > max_amplitude {
            let cause =
                format!("--min-amplitude {min_amplitude} is above --max-amplitude {max_amplitude}");
            return Err(usage(cause, "give a range from the weakest to the strongest pulse"));
        }
        let threshold = self.threshold.unwrap_or(min_amplitude / 2.0);
        Ok(Constraints { interval, min_amplitude, max_amplitude, threshold })
    }
}

/// The table of pulses, and that of scores if it is wanted.
fn open_tables<'a>(
    output: Option<&Path>,
    settings: &Settings,
    inputs: &[&Path],
    context: &'a Context,
) -> Result<(Table<'a>, Option<Table<'a>>)> {
    let output = output.unwrap_or(Path::new("-"));
    let mut scores = None;
    if let Some(path) = &settings.scores {
        let open = |path| context.output(path, inputs);
        if path == output || open(path)?.collides_with(&open(output)?) {
            let cause = format!("the pulses and --scores would both go to {}", path.display());
            return Err(usage(cause, "give -o and --scores each its own file"));
        }
        scores = Some(context.table(Some(path), inputs)?);
    }
    Ok((context.table(Some(output), inputs)?, scores))
}

/// Without its behavior: the stimuli are what is learned, whatever else was recorded.
fn read(path: &Path, context: &Context) -> Result<Recording> {
    let mut recording = context.with_recording(path, Ok)?;
    recording.behavior = None;
    Ok(recording)
}

fn learn(stimulation: &Recording, settings: &Settings, context: &Context) -> Result<Controller> {
    let mut options = settings.kernel.for_decoders();
    options.entry("delay").or_insert("window".into());
    let kernel = fit::Settings::configured(DECODER, &options)?;
    let reading = kernel.reading(settings.selection.grid_settings(settings.step));
    let grid = Grid::new(stimulation, &reading, &context.feedback)?;
    context.record(resolved(&grid, &kernel));
    Ok(Controller::learn(&grid, &kernel, &context.feedback)?)
}

fn pulse_rows(pulses: &[Pulse]) -> Result<Rows> {
    let mut rows = Rows::default();
    for pulse in pulses {
        rows.row(&[pulse.time.into(), Cell::Integer(pulse.site), pulse.amplitude.into()])?;
    }
    Ok(rows)
}

/// What scoring needs, found before the time is spent on learning.
struct Playback {
    plant: Plant,
    touches: Vec<Touch>,
    window: f64,
}

impl Playback {
    fn new(stimulation: &Recording, target: &Recording, window: f64) -> Result<Self> {
        match (Plant::of(stimulation), Plant::of(target)) {
            (Some(plant), Some(other)) if plant.number() == other.number() => {
                let touches = Touch::all(target, "place", target.span(None, None)?, window)?;
                Ok(Self { plant, touches, window })
            }
            _ => bail!(
                "--scores plays the pulses back, so both recordings must come from one simulated \
                 plant\n  help: make both with `simulate stimulation` and the same --plant, or \
                 leave out --scores"
            ),
        }
    }

    /// Plays the pulses, and compares the responses with those of the target of this name.
    fn score(
        &self,
        pulses: &[Pulse],
        target: &Recording,
        name: &str,
        context: &Context,
    ) -> Result<Rows> {
        // Under the seed itself the playback would repeat the noise of a target that was simulated
        // with that seed.
        let seed = context.seed ^ PLAYBACK;
        let evoked = self
            .plant
            .play(pulses, target.span(None, None)?.stop, seed)?;
        let mut rows = Rows::default();
        for matching in Matching::all(target, &evoked, &self.touches, self.window)? {
            for row in matching.rows(name) {
                rows.row(&row)?;
            }
            context.feedback.note(verdict(&matching));
        }
        Ok(rows)
    }
}

fn verdict(matching: &Matching) -> String {
    let signal = &matching.signal;
    let (matched, unmatched, test) = matching.test();
    if test.p.is_nan() {
        return format!("{signal}: too few touches at one place to test matched against unmatched");
    }
    format!(
        "{signal}: matched responses correlate at {matched:.3} and unmatched at {unmatched:.3}; \
         one-sided paired t-test p = {:.1e}",
        test.p
    )
}
