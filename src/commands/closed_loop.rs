//! `closed-loop`: simulated control of a cursor through each decoder.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use commands::closed_loop::{self, LIMITS};
use decode::Decoder;
use tables::{CLOSED_LOOP, PARAMETERS};

use crate::flags::parse;
use crate::given::Given;

const DETAILS: &str = "\
Steps are 5 ms, and fields come every 50 ms. ppf, kf and msf know the true parameters. hybrid-kf and
fit-kf update every 50 ms, and are fitted to 200 trials under msf: hybrid-kf to the intended
velocity, fit-kf to the cursor's turned toward the target. adaptive-msf starts from random
parameters, and takes the intention from the subject's own model. fit-kf fits its prior of the
velocity; all the others share that of --state-noise.

The paper gives neither the two costs nor --state-noise. The defaults give its field SNR of 0.22 and
its trials of 2 s under msf. Results depend much on --state-noise: at the default, ppf is too slow
for the time limit; at 0.001 it is not.";

/// Simulate a subject who moves a cursor out to targets and back through a decoder
#[derive(clap::Args)]
#[command(after_help = help())]
pub struct Args {
    /// Decoders that run step by step: ppf, kf, msf, adaptive-msf, hybrid-kf, fit-kf and wiener
    #[arg(long, value_name = "D,...", value_delimiter = ',', default_value = "ppf,kf,msf")]
    #[arg(value_parser = parse::decoder())]
    decoder: Vec<Decoder>,
    /// Trials of each decoder and repeat
    #[arg(long, value_name = "N", default_value = "400")]
    #[arg(value_parser = parse::count(LIMITS.whole("trials")))]
    trials: usize,
    /// Repeats, each with a population of its own
    #[arg(long, value_name = "N", default_value = "1")]
    #[arg(value_parser = parse::count(LIMITS.whole("repeats")))]
    repeats: usize,
    /// Spiking units
    #[arg(long, value_name = "N", default_value = "30")]
    #[arg(value_parser = parse::count(LIMITS.whole("units")))]
    units: usize,
    /// Field electrodes, of seven features each
    #[arg(long, value_name = "N", default_value = "30")]
    #[arg(value_parser = parse::count(LIMITS.whole("electrodes")))]
    electrodes: usize,
    /// The weight of squared velocity in the subject's cost, against 1 for squared distance
    #[arg(long, value_name = "WEIGHT", default_value = "0.02")]
    #[arg(value_parser = within(LIMITS.of("velocity-cost")))]
    velocity_cost: f64,
    /// The weight of squared effort in that cost
    #[arg(long, value_name = "WEIGHT", default_value = "0.01")]
    #[arg(value_parser = within(LIMITS.of("effort-cost")))]
    effort_cost: f64,
    /// The variance that the decoders expect a step to add to each velocity
    #[arg(long, value_name = "W", default_value = "0.00035")]
    #[arg(value_parser = within(LIMITS.of("state-noise")))]
    state_noise: f64,
    /// Silence so many units, at even intervals of trials, without telling the decoder
    #[arg(long, value_name = "N", default_value = "0")]
    #[arg(value_parser = parse::count(LIMITS.whole("lose-units")))]
    lose_units: usize,
    /// Add a velocity toward the centre of this gain times the distance; Stavisky et al. used 0.15
    /// a second
    #[arg(long, value_name = "GAIN", default_value = "0")]
    #[arg(value_parser = within(LIMITS.of("centring")))]
    centring: f64,
    /// Calibrate adaptive-msf so that a parameter's error falls to 5% in this time
    #[arg(long, value_name = "DURATION", default_value = "600s")]
    #[arg(value_parser = parse::positive_duration)]
    convergence_time: f64,
    /// Calibrate it to this standard deviation of a settled parameter instead: in log rate, or in a
    /// feature's noise
    #[arg(long, value_name = "SD", value_parser = within(LIMITS.of("steady-error")))]
    steady_error: Option<f64>,
    /// Also write the parameters of adaptive-msf after each trial
    #[arg(long, value_name = "FILE.csv")]
    traces: Option<PathBuf>,
    /// Trace the first so many units and features
    #[arg(long, value_name = "N", default_value = "1")]
    #[arg(value_parser = parse::count(LIMITS.whole("trace-channels")))]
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
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        closed_loop::run(self.output.as_deref(), &given.settings()?, context)
    }
}

fn help() -> String {
    [&CLOSED_LOOP.help(), &PARAMETERS.help_of("--traces"), DETAILS].join("\n\n")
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
