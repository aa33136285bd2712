//! The flags of `em`.

use std::path::Path;

use fit::MAX_DIMENSION;

use super::parse;

#[derive(clap::Args)]
#[command(next_help_heading = "Latent model (em)")]
pub struct EmFlags {
    /// Number of latent states [default: 15, or that of the model given to --init]
    #[arg(long, value_name = "N", value_parser = parse::count(1..=MAX_DIMENSION))]
    dimension: Option<usize>,
    /// Run exactly this many iterations [default: until converged]
    #[arg(long, value_name = "N", value_parser = parse::count(0..=1_000_000))]
    iterations: Option<usize>,
    /// Where EM starts; a model also sets the step [default: subspace]
    #[arg(long, value_name = "subspace|random|MODEL.json", value_parser = start)]
    init: Option<String>,
    /// Further runs from random starts; the one with the highest log-likelihood is kept [default:
    /// 0]
    #[arg(long, value_name = "N", value_parser = parse::count(0..=10_000))]
    restarts: Option<usize>,
    /// The fields' noise covariance Z [default: diagonal]
    #[arg(long, value_parser = parse::choice([("diagonal", false), ("full", true)]))]
    field_noise: Option<bool>,
}

fn start(text: &str) -> Result<String, String> {
    let path = Path::new(text);
    if ["subspace", "random"].contains(&text) || path.extension().is_some() || path.exists() {
        return Ok(text.to_owned());
    }
    Err("write subspace, random, or the path of a model".to_owned())
}
