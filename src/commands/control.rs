//! `control`: the pulses that should evoke a target response, and their playback on the simulated
//! plant.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use commands::control::{self, LIMITS};
use tables::{MATCHING, PULSES};

use crate::flags::{KernelFlags, SelectionFlags, parse};
use crate::given::Given;

const DELAY: &str = "How far past a step its window reaches [default: window, all of it]";
const TARGETS: &str = "Sites to stimulate, as site0,site3 [default: all]";

/// Find the stimulation pulses that should evoke a target response; it drives no hardware
#[derive(clap::Args)]
#[command(mut_arg("delay", |flag| flag.help(DELAY)))]
#[command(mut_arg("targets", |flag| flag.help(TARGETS)))]
#[command(after_help = [PULSES.help(), MATCHING.help_of("--scores")].join("\n\n"))]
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
    #[arg(long, value_name = "DURATION", default_value = "5ms")]
    #[arg(value_parser = parse::positive_duration)]
    step: f64,
    #[command(flatten)]
    selection: SelectionFlags,
    #[command(flatten)]
    kernel: KernelFlags,
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        let output = self.output.as_deref();
        control::run(&self.stimulation, &self.target, output, &given.settings()?, context)
    }
}

fn score_window(text: &str) -> Result<f64, String> {
    let window =
        Some(parse::time(text)?).filter(|window| LIMITS.of("score-window").contains(window));
    window.ok_or_else(|| "write a duration from 10ms to 10s".to_owned())
}
