//! The flags of `hybrid-kf`, `fit-kf` and `wiener`.

use decode::Decoder;
use fit::{Gain, LagBy, LinearSettings, Settings};
use serde_json::{Value, json};

use super::modelling::name;
use super::parse;

const LAGS: [(&str, LagBy); 2] = [("type", LagBy::Type), ("channel", LagBy::Channel)];
const GAINS: [(&str, Gain); 2] = [("steady", Gain::Steady), ("varying", Gain::Varying)];

#[derive(clap::Args)]
#[command(next_help_heading = "Linear decoders")]
pub struct LinearFlags {
    /// hybrid-kf, fit-kf: the longest lead of neural data over behavior to try [default: 250ms]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true, value_parser = parse::duration)]
    max_lag: Option<f64>,
    /// hybrid-kf, fit-kf: one lag for spikes and one a band, or one for each unit and feature
    /// [default: type]
    #[arg(long, value_parser = parse::choice(LAGS))]
    lag_by: Option<LagBy>,
    /// hybrid-kf, fit-kf: the steady-state gain, or one that starts from the training covariance
    /// [default: steady]
    #[arg(long, value_parser = parse::choice(GAINS))]
    kalman_gain: Option<Gain>,
    /// fit-kf: within this distance of its target, the intended velocity is zero [default: 0]
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, value_parser = not_negative)]
    target_radius: Option<f64>,
    /// wiener: the span of inputs that an estimate uses, the present step included [default: 500ms]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true, value_parser = parse::positive_duration)]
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

impl LinearFlags {
    pub fn settings(&self, defaults: LinearSettings) -> LinearSettings {
        LinearSettings {
            max_lag: self.max_lag.unwrap_or(defaults.max_lag),
            lag_by: self.lag_by.unwrap_or(defaults.lag_by),
            gain: self.kalman_gain.unwrap_or(defaults.gain),
            target_radius: self.target_radius.unwrap_or(defaults.target_radius),
            history: self.history.unwrap_or(defaults.history),
            ridge: self.ridge.or(defaults.ridge),
        }
    }
}

/// Adds the settings that the decoder uses to those of a sidecar.
pub fn describe(settings: &Settings, mut described: Value) -> Value {
    let linear = &settings.linear;
    if matches!(settings.decoder, Decoder::HybridKf | Decoder::FitKf) {
        described["max-lag"] = json!(linear.max_lag);
        described["lag-by"] = json!(name(&LAGS, linear.lag_by));
        described["kalman-gain"] = json!(name(&GAINS, linear.gain));
    }
    if settings.decoder == Decoder::FitKf {
        described["target-radius"] = json!(linear.target_radius);
    }
    if settings.decoder == Decoder::Wiener {
        described["history"] = json!(linear.history);
        described["ridge"] = json!(linear.ridge);
    }
    described
}
