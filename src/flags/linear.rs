//! The flags of `hybrid-kf`, `fit-kf` and `wiener`.

use super::parse;

#[derive(clap::Args)]
#[command(next_help_heading = "Linear decoders")]
pub struct LinearFlags {
    /// hybrid-kf, fit-kf: the longest lead of neural data over behavior to try [default: 250ms]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true)]
    #[arg(value_parser = parse::duration)]
    max_lag: Option<f64>,
    /// hybrid-kf, fit-kf: one lag for spikes and one a band, or one for each unit and feature
    /// [default: type]
    #[arg(long, value_parser = ["type", "channel"])]
    lag_by: Option<String>,
    /// hybrid-kf, fit-kf: the steady-state gain, or one that starts from the training covariance
    /// [default: steady]
    #[arg(long, value_parser = ["steady", "varying"])]
    kalman_gain: Option<String>,
    /// fit-kf: within this distance of its target, the intended velocity is zero [default: 0]
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true)]
    #[arg(value_parser = not_negative)]
    target_radius: Option<f64>,
    /// wiener: the span of inputs that an estimate uses, the present step included [default: 500ms]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true)]
    #[arg(value_parser = parse::positive_duration)]
    history: Option<f64>,
    /// wiener: the penalty on the weights of standardised inputs [default: chosen on inner folds]
    #[arg(long, value_name = "PENALTY", allow_negative_numbers = true, value_parser = not_negative)]
    ridge: Option<f64>,
}

fn not_negative(text: &str) -> Result<f64, String> {
    let number = text
        .parse()
        .ok()
        .filter(|number| (0.0..f64::INFINITY).contains(number));
    number.ok_or_else(|| "write a number, 0 or more".to_owned())
}
