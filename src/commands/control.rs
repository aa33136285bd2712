//! `control`: the pulses that should evoke a target response, and their playback on the simulated
//! plant.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use batch::usage;
use commands::Context;
use commands::{Rows, Table};
use decode::Decoder;
use experiments::{Cell, Constraints, Controller, Matching, Touch};
use fit::{Delay, KernelSettings, Settings};
use recording::{Grid, GridSettings, Pulse, Recording};
use simulate::Plant;

use crate::flags::{KernelFlags, SelectionFlags, parse};

/// Find the stimulation pulses that should evoke a target response; it drives no hardware
#[derive(clap::Args)]
#[command(mut_arg("delay", |flag| flag.help("How far past a step its window reaches [default: window, all of it]")))]
#[command(mut_arg("targets", |flag| flag.help("Sites to stimulate, as site0,site3 [default: all]")))]
#[command(after_help = "Columns, one row a pulse:
  time, site, amplitude  seconds on the target's clock, the site's number, and µA
Columns of --scores, one row a signal and touch:
  recording, signal      the target's name; spikes or lfp
  site, touch, time      the place that was touched, the touch's number from 1, and its onset
  own                    the correlation of the evoked response with the one that was its target
  matched, unmatched     its mean correlation with the other touches at that place, and with those at others")]
pub struct Args {
    /// Responses to stimulation, whose trials have the columns site and amplitude
    #[arg(value_name = "STIMULATION")]
    stimulation: PathBuf,
    /// The responses to evoke, on channels of the same names
    #[arg(value_name = "TARGET")]
    target: PathBuf,
    /// Write the pulses here, and how they were made to FILE.csv.json [default: standard output]
    #[arg(long, short, value_name = "FILE.csv")]
    output: Option<PathBuf>,
    /// The least time between two pulses, at any sites
    #[arg(long, value_name = "DURATION", default_value = "10ms", value_parser = parse::duration)]
    interval: f64,
    /// The weakest pulse, in µA
    #[arg(long, value_name = "CURRENT", default_value = "8", value_parser = parse::positive)]
    min_amplitude: f64,
    /// The strongest pulse, in µA
    #[arg(long, value_name = "CURRENT", default_value = "30", value_parser = parse::positive)]
    max_amplitude: f64,
    /// A peak of the controller's output below this many µA gives no pulse [default: half of
    /// --min-amplitude]
    #[arg(long, value_name = "CURRENT", value_parser = parse::positive)]
    threshold: Option<f64>,
    /// Play the pulses on the simulated plant, and write here how well its responses match the
    /// target
    #[arg(long, value_name = "FILE.csv")]
    scores: Option<PathBuf>,
    /// The time after each touch's onset over which responses are correlated
    #[arg(long, value_name = "DURATION", default_value = "300ms", value_parser = score_window)]
    score_window: f64,
    /// Length of a step
    #[arg(long, value_name = "DURATION", default_value = "5ms", value_parser = parse::positive_duration)]
    step: f64,
    #[command(flatten)]
    selection: SelectionFlags,
    #[command(flatten)]
    kernel: KernelFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let constraints = self.constraints()?;
        let (mut table, mut scores) = self.tables(context)?;
        let read = |path: &Path| context.with_recording(path, Ok);
        let mut stimulation = read(&self.stimulation)?;
        let mut target = read(&self.target)?;
        // The stimuli are what is learned, whatever else was recorded.
        (stimulation.behavior, target.behavior) = (None, None);
        context.about(&self.stimulation, || Ok(stimulation.pulses()?))?;
        let playback = scores
            .as_ref()
            .map(|_| context.about(&self.target, || self.playback(&stimulation, &target)));
        let playback = playback.transpose()?;

        let controller = context.about(&self.stimulation, || self.learn(&stimulation, context))?;
        target.trials = None;
        let pulses = context.about(&self.target, || {
            let steps = GridSettings { step: self.step, ..GridSettings::default() };
            let grid =
                Grid::new(&target, &controller.model.reading(&target, steps), &context.feedback)?;
            Ok(controller.pulses(&grid, &constraints, &context.feedback)?)
        })?;
        let mut rows = Rows::default();
        for pulse in &pulses {
            rows.row(&[pulse.time.into(), Cell::Integer(pulse.site), pulse.amplitude.into()])?;
        }
        if let (Some(scores), Some((plant, touches))) = (&mut scores, playback) {
            let rows = context
                .about(&self.target, || self.score(&plant, &pulses, &target, &touches, context))?;
            scores.write(&Matching::columns(), rows)?;
        }
        table.write(&["time", "site", "amplitude"].map(str::to_owned), rows)?;
        scores.map_or(Ok(()), Table::finish)?;
        table.finish()
    }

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

    /// The table of pulses, and that of scores if it is wanted.
    fn tables<'a>(&self, context: &'a Context) -> Result<(Table<'a>, Option<Table<'a>>)> {
        let inputs = [&self.stimulation, &self.target];
        let output = self.output.as_deref().unwrap_or(Path::new("-"));
        if let Some(scores) = &self.scores
            && (scores == output
                || context
                    .output(scores, &inputs)?
                    .collides_with(&context.output(output, &inputs)?))
        {
            let cause = format!("the pulses and --scores would both go to {}", scores.display());
            return Err(usage(cause, "give -o and --scores each its own file"));
        }
        let scores = self
            .scores
            .as_deref()
            .map(|path| context.table(Some(path), &inputs))
            .transpose()?;
        Ok((context.table(Some(output), &inputs)?, scores))
    }

    /// What `--scores` needs, found before the time is spent on learning.
    fn playback(&self, stimulation: &Recording, target: &Recording) -> Result<(Plant, Vec<Touch>)> {
        match (Plant::of(stimulation), Plant::of(target)) {
            (Some(plant), Some(other)) if plant.number() == other.number() => Ok((
                plant,
                Touch::all(target, "place", target.span(None, None)?, self.score_window)?,
            )),
            _ => bail!(
                "--scores plays the pulses back, so both recordings must come from one simulated \
                 plant\n  help: make both with `simulate stimulation` and the same --plant, or \
                 leave out --scores"
            ),
        }
    }

    fn learn(&self, stimulation: &Recording, context: &Context) -> Result<Controller> {
        let mut settings = Settings::new(Decoder::Kernel);
        settings.kernel = self
            .kernel
            .settings(KernelSettings { delay: Delay::Window, ..settings.kernel });
        let grid = Grid::new(
            stimulation,
            &settings.reading(self.selection.grid_settings(self.step)),
            &context.feedback,
        )?;
        context.record(commands::resolved(&grid, &settings));
        Ok(Controller::learn(&grid, &settings, &context.feedback)?)
    }

    fn score(
        &self,
        plant: &Plant,
        pulses: &[Pulse],
        target: &Recording,
        touches: &[Touch],
        context: &Context,
    ) -> Result<Rows> {
        // Under the seed itself the playback would repeat the noise of a target that was simulated
        // with that seed.
        let seed = context.seed ^ PLAYBACK;
        let evoked = plant.play(pulses, target.span(None, None)?.stop, seed)?;
        let name = self
            .target
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let mut rows = Rows::default();
        for matching in Matching::all(target, &evoked, touches, self.score_window)? {
            matching.rows(&name).try_for_each(|row| rows.row(&row))?;
            let (matched, unmatched, test) = matching.test();
            context.feedback.note(match test.p.is_nan() {
                true => format!(
                    "{}: too few touches at one place to test matched against unmatched",
                    matching.signal
                ),
                false => format!(
                    "{}: matched responses correlate at {matched:.3} and unmatched at \
                     {unmatched:.3}; one-sided Kolmogorov-Smirnov p = {:.1e}",
                    matching.signal, test.p
                ),
            });
        }
        Ok(rows)
    }
}

/// Sets the seed of the playback apart from those that people choose.
const PLAYBACK: u64 = 0x9e37_79b9_7f4a_7c15;

fn score_window(text: &str) -> Result<f64, String> {
    let window = Some(parse::time(text)?).filter(|window| (0.01..=10.0).contains(window));
    window.ok_or_else(|| "write a duration from 10ms to 10s".to_owned())
}
