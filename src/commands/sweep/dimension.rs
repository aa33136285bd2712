//! `sweep dimension`: the modes of latent models of many dimensions, after Abbaspourazad et al.
//! 2021.

use anyhow::Result;
use commands::Context;
use commands::sweep::dimension::Dimensions;
use experiments::Signals;

use crate::flags::{BatchFlags, ModelFlags, ProtocolFlags, parse};
use crate::given::Given;

const NEXT: &str =
    "`summarize` and `plot` find the principal modes in the table, and suggest a dimension.";

/// Learn latent models of many dimensions by EM, and list their modes (Abbaspourazad et al. 2021)
#[derive(clap::Args)]
#[command(mut_arg("folds", |folds| folds.default_value("5")))]
#[command(after_help = format!("{NEXT}\n\n{}", tables::DIMENSION.help()))]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// Numbers of latent states, as 2,4,10-15 [default: 1-25; 15 with a perturbation]
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    dimensions: Vec<Dimensions>,
    /// What models are learned from [default: each that is possible]
    #[arg(long, value_name = "SIGNALS,...", value_delimiter = ',')]
    #[arg(value_parser = parse::named::<Signals>())]
    signals: Option<Vec<Signals>>,
    /// The bands to use together: each, pairs, all, or names joined by +, as theta+alpha [default:
    /// all]
    #[arg(long, value_name = "BANDS,...", value_delimiter = ',')]
    combinations: Vec<String>,
    /// Use the spikes of this many random electrodes
    #[arg(long, value_name = "N", value_parser = parse::count(1..=1_000_000))]
    draw_spikes: Option<usize>,
    /// Use the fields of this many random electrodes, other than those of --draw-spikes
    #[arg(long, value_name = "N", value_parser = parse::count(1..=1_000_000))]
    draw_fields: Option<usize>,
    /// Random draws of electrodes, if there is --draw-spikes or --draw-fields
    #[arg(long, value_name = "N", default_value = "20", value_parser = parse::count(1..=10_000))]
    repeats: usize,
    /// Also fit the activity with its samples in random order
    #[arg(long)]
    shuffled: bool,
    /// Also find the modes of the behavior itself
    #[arg(long)]
    behavior_modes: bool,
    /// Also hold one mode at each of these decays, and learn all but A again
    #[arg(long, value_name = "DURATION,...", value_delimiter = ',')]
    #[arg(value_parser = parse::positive_duration)]
    perturb_decay: Vec<f64>,
    /// The same with these frequencies
    #[arg(long, value_name = "HZ,...", value_delimiter = ',', value_parser = frequency)]
    perturb_frequency: Vec<f64>,
    /// Perturb the complex mode nearest to this frequency [default: the one that predicts training
    /// behavior best]
    #[arg(long, value_name = "HZ", value_parser = frequency)]
    perturb_near: Option<f64>,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
}

fn frequency(text: &str) -> Result<f64, String> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|hz: &f64| hz.is_finite() && *hz > 0.0);
    number.ok_or_else(|| "write a frequency above 0, in Hz".to_owned())
}

impl Args {
    pub fn run(&self, given: &Given, context: &Context) -> Result<()> {
        commands::sweep::dimension::run(&self.batch.batch(), &given.settings()?, context)
    }
}
