//! The flags of `adaptive-msf`.

use super::parse;

#[derive(clap::Args)]
#[command(next_help_heading = "Adapting (adaptive-msf)")]
pub struct AdaptiveFlags {
    /// Calibrate the learning rates so that a parameter's error falls to 5% in this time [default:
    /// 5min]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true)]
    #[arg(value_parser = parse::positive_duration)]
    convergence_time: Option<f64>,
    /// Calibrate them to this standard deviation of a settled parameter instead: in log rate, or in
    /// a feature's noise
    #[arg(long, value_name = "SD", allow_negative_numbers = true, value_parser = parse::positive)]
    #[arg(conflicts_with = "convergence_time")]
    steady_error: Option<f64>,
    /// The span of field samples that their noise variance is matched to; 0 keeps the fitted one
    /// [default: 60s]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true)]
    #[arg(value_parser = parse::duration)]
    noise_window: Option<f64>,
}
