//! The flags of `adaptive-msf`.

use decode::Decoder;
use decode::adaptive::Goal;
use fit::{AdaptiveSettings, Settings};
use serde_json::{Value, json};

use super::parse;

/// The flags that no other decoder uses.
pub const FLAGS: [&str; 4] = ["convergence_time", "steady_error", "noise_window", "adapt"];

#[derive(clap::Args)]
#[command(next_help_heading = "Adapting (adaptive-msf)")]
pub struct AdaptiveFlags {
    /// Calibrate the learning rates so that a parameter's error falls to 5% in this time [default:
    /// 5min]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true, value_parser = parse::positive_duration)]
    convergence_time: Option<f64>,
    /// Calibrate them to this standard deviation of a settled parameter instead: in log rate, or in
    /// a feature's noise
    #[arg(long, value_name = "SD", allow_negative_numbers = true, value_parser = parse::positive)]
    #[arg(conflicts_with = "convergence_time")]
    steady_error: Option<f64>,
    /// The span of field samples that their noise variance is matched to; 0 keeps the fitted one
    /// [default: 60s]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true, value_parser = parse::duration)]
    noise_window: Option<f64>,
}

impl AdaptiveFlags {
    pub fn settings(&self, defaults: AdaptiveSettings) -> AdaptiveSettings {
        AdaptiveSettings {
            goal: self
                .steady_error
                .map(Goal::Error)
                .or(self.convergence_time.map(Goal::Time))
                .unwrap_or(defaults.goal),
            noise_window: self.noise_window.unwrap_or(defaults.noise_window),
            ..defaults
        }
    }
}

/// Adds the settings of `adaptive-msf` to those of a sidecar.
pub fn describe(settings: &Settings, mut described: Value) -> Value {
    if settings.decoder == Decoder::AdaptiveMsf {
        match settings.adaptive.goal {
            Goal::Time(seconds) => described["convergence-time"] = json!(seconds),
            Goal::Error(error) => described["steady-error"] = json!(error),
        }
        described["adapt"] = json!(settings.adaptive.on_test);
        described["noise-window"] = json!(settings.adaptive.noise_window);
    }
    described
}
