//! `closed-loop`: simulated control of a cursor through each decoder.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::Result;
use batch::beside;
use batch::usage;
use commands::Context;
use commands::Rows;
use decode::adaptive::Goal;
use decode::{Acquisition, Decoder};
use experiments::Cell;
use simulate::{ClosedLoop, Run};

use crate::flags::parse;

/// The most rows of either table.
const MAX_ROWS: usize = 10_000_000;

/// Simulate a subject who moves a cursor out to targets and back through a decoder
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a decoder, repeat and trial:
  decoder, repeat, trial  repeats and trials count from 1; a repeat's decoders share its population and targets
  success                 1 if the target and then the centre were each reached within 1 s and held for 300 ms
  duration, start         seconds; a trial ends with its first failed reach, and the cursor is then put in the centre
  time_to_target          of the reach out, if that succeeded: seconds to the last entry into the target
  normalised_time         that time over the distance; only after a successful trial
  dial_in                 seconds from the first entry to the last
  path_ratio              the way travelled to the first entry, over the shortest way
  throughput              Fitts throughput, in bits a second
  chance                  the success to expect of the same path if the targets were shuffled
  target_x, target_y      one of 8 targets of radius 0.06, at 0.3 from the centre
  units                   the units that still fire
  field_snr               the whole run's mean over features of sd(signal) / sd(noise)

Columns of --traces: decoder, repeat, trial (0 is the start), time, channel, parameter, estimate, truth.
A unit's parameters are beta, alpha_x and alpha_y; a feature's are bias, c_x, c_y and z.

Steps are 5 ms, and fields come every 50 ms. ppf, kf and msf know the true parameters. hybrid-kf and fit-kf update
every 50 ms, and are fitted to 200 trials under msf: hybrid-kf to the intended velocity, fit-kf to the cursor's turned
toward the target. adaptive-msf starts from random parameters, and takes the intention from the subject's own model.
fit-kf fits its prior of the velocity; all the others share that of --state-noise.

The paper gives neither the two costs nor --state-noise. The defaults give its field SNR of 0.22 and its trials of 2 s
under msf. Results depend much on --state-noise: at the default, ppf is too slow for the time limit; at 0.001 it is not.")]
pub struct Args {
    /// Any of ppf, kf, msf, hybrid-kf, fit-kf and adaptive-msf
    #[arg(long, value_name = "D,...", value_delimiter = ',', default_value = "ppf,kf,msf", value_parser = parse::decoder())]
    decoder: Vec<Decoder>,
    /// Trials of each decoder and repeat
    #[arg(long, value_name = "N", default_value = "400", value_parser = parse::count(1..=1_000_000))]
    trials: usize,
    /// Repeats, each with a population of its own
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse::count(1..=10_000))]
    repeats: usize,
    /// Spiking units
    #[arg(long, value_name = "N", default_value = "30", value_parser = parse::count(1..=512))]
    units: usize,
    /// Field electrodes, of seven features each
    #[arg(long, value_name = "N", default_value = "30", value_parser = parse::count(1..=256))]
    electrodes: usize,
    /// The weight of squared velocity in the subject's cost, against 1 for squared distance
    #[arg(long, value_name = "WEIGHT", default_value = "0.02", value_parser = within(0.0..=1e3))]
    velocity_cost: f64,
    /// The weight of squared effort in that cost
    #[arg(long, value_name = "WEIGHT", default_value = "0.01", value_parser = within(1e-6..=1e3))]
    effort_cost: f64,
    /// The variance that the decoders expect a step to add to each velocity
    #[arg(long, value_name = "W", default_value = "0.00035", value_parser = within(1e-9..=1.0))]
    state_noise: f64,
    /// Silence so many units, at even intervals of trials, without telling the decoder
    #[arg(long, value_name = "N", default_value = "0", value_parser = parse::count(0..=512))]
    lose_units: usize,
    /// Add a velocity toward the centre of this gain times the distance; Stavisky et al. used 0.15
    /// a second
    #[arg(long, value_name = "GAIN", default_value = "0", value_parser = within(0.0..=10.0))]
    centring: f64,
    /// Calibrate adaptive-msf so that a parameter's error falls to 5% in this time
    #[arg(long, value_name = "DURATION", default_value = "600s", value_parser = parse::positive_duration)]
    convergence_time: f64,
    /// Calibrate it to this standard deviation of a settled parameter instead: in log rate, or in a
    /// feature's noise
    #[arg(long, value_name = "SD", value_parser = within(1e-6..=1.0))]
    steady_error: Option<f64>,
    /// Also write the parameters of adaptive-msf after each trial
    #[arg(long, value_name = "FILE.csv")]
    traces: Option<PathBuf>,
    /// Trace the first so many units and features
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse::count(1..=2000))]
    trace_channels: usize,
    /// Also save the run, of one decoder and repeat, as a recording with a trial for each reach out
    /// or back
    #[arg(long, value_name = "REC.h5")]
    save: Option<PathBuf>,
    /// Write the table here, and its settings beside it [default: standard output]
    #[arg(short, long, value_name = "FILE.csv")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let decoders = parse::distinct(&self.decoder);
        let simulation = self.simulation(context.seed);
        decoders
            .iter()
            .try_for_each(|&decoder| simulation.check(decoder))?;
        self.check(&decoders)?;
        let no_inputs: &[&Path] = &[];
        let mut table = context.table(self.output.as_deref(), no_inputs)?;
        let mut traces = self
            .traces
            .as_deref()
            .map(|path| context.table(Some(path), no_inputs))
            .transpose()?;
        let mut saved = self
            .save
            .as_deref()
            .map(|path| context.output(path, no_inputs))
            .transpose()?;
        self.refuse_collisions(context)?;

        let jobs: Vec<_> = decoders
            .iter()
            .flat_map(|&decoder| (1..=self.repeats).map(move |r| (decoder, r)))
            .collect();
        context
            .feedback
            .begin("simulating", jobs.len() * self.trials);
        let measures = Acquisition::COLUMNS.join(",");
        let header = columns(&format!(
            "success,duration,start,{measures},chance,target_x,target_y,units,field_snr"
        ));
        for (&(decoder, repeat), run) in jobs
            .iter()
            .zip(simulation.run_all(&jobs, &context.feedback)?)
        {
            let key = [decoder.name().into(), repeat.into()];
            table.write(&header, trial_rows(&key, &run)?)?;
            if let Some(traces) = &mut traces {
                traces.write(
                    &columns("time,channel,parameter,estimate,truth"),
                    trace_rows(&key, &run)?,
                )?;
            }
            if let (Some(saved), Some(recording)) = (&mut saved, &run.recording) {
                saved.write_recording(recording)?;
            }
        }
        saved.map(|saved| saved.finish()).transpose()?;
        traces.map(|traces| traces.finish()).transpose()?;
        table.finish()
    }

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

    fn check(&self, decoders: &[Decoder]) -> Result<()> {
        if self.save.is_some() && decoders.len() * self.repeats > 1 {
            return Err(usage("--save keeps one run", "give one --decoder and one repeat"));
        }
        if self.traces.is_some() && !decoders.contains(&Decoder::AdaptiveMsf) {
            return Err(usage(
                "--traces needs a decoder that learns",
                "add adaptive-msf to --decoder",
            ));
        }
        let traced = if self.traces.is_some() { 7 * self.trace_channels } else { 0 };
        if self.trials * self.repeats * decoders.len().max(traced) > MAX_ROWS {
            let cause = format!("a table could pass the limit of {MAX_ROWS} rows");
            return Err(usage(cause, "use fewer --trials, --repeats or --trace-channels"));
        }
        Ok(())
    }

    /// No two of the tables, their sidecars and the recording may be one file.
    fn refuse_collisions(&self, context: &Context) -> Result<()> {
        let tables = [self.output.as_deref().or(Some(Path::new("-"))), self.traces.as_deref()]
            .into_iter()
            .flatten();
        let mut paths: Vec<PathBuf> = tables
            .clone()
            .chain(self.save.as_deref())
            .map(Path::to_owned)
            .collect();
        paths.extend(
            tables
                .filter(|path| path.extension().is_some())
                .map(|path| beside(path, ".json")),
        );
        let outputs = paths
            .iter()
            .map(|path| context.output(path, &[] as &[&Path]))
            .collect::<Result<Vec<_>>>()?;
        for (i, path) in paths.iter().enumerate() {
            if paths[..i].contains(path)
                || outputs[..i]
                    .iter()
                    .any(|other| other.collides_with(&outputs[i]))
            {
                let cause = format!("{} would be written twice", path.display());
                return Err(usage(cause, "give -o, --traces and --save each its own file"));
            }
        }
        Ok(())
    }
}

fn columns(after_key: &str) -> Vec<String> {
    ["decoder", "repeat", "trial"]
        .into_iter()
        .chain(after_key.split(','))
        .map(str::to_owned)
        .collect()
}

fn trial_rows(key: &[Cell], run: &Run) -> Result<Rows> {
    let mut rows = Rows::default();
    for (trial, number) in run.trials.iter().zip(1_usize..) {
        let mut cells = key.to_vec();
        cells.extend([
            number.into(),
            usize::from(trial.success).into(),
            trial.duration.into(),
            trial.start.into(),
        ]);
        let numbers = Acquisition::values(trial.outward)
            .into_iter()
            .chain([trial.chance])
            .chain(trial.target);
        cells.extend(
            numbers
                .map(Cell::Number)
                .chain([trial.units.into(), run.field_snr.into()]),
        );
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

fn within(
    limits: RangeInclusive<f64>,
) -> impl Fn(&str) -> Result<f64, String> + Clone + Send + Sync {
    move |text| {
        let number = text
            .trim()
            .parse()
            .ok()
            .filter(|number| limits.contains(number));
        number.ok_or_else(|| format!("write a number from {} to {}", limits.start(), limits.end()))
    }
}
