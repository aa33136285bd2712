//! `preprocess`: raw voltage to spikes and LFP, and LFP to field features.

use std::path::PathBuf;

use anyhow::Result;
use commands::Context;
use preprocess::{
    Band, Feature, FieldSettings, Noise, Polarity, Rectify, Reference, Settings, WidebandSettings,
};
use recording::Electrodes;
use serde_json::Value;

use crate::flags::parse::{self, positive};

/// Turn wideband voltage into spikes and LFP, and LFP into field features
#[derive(clap::Args)]
pub struct Args {
    /// The recording, with wideband or lfp
    #[arg(value_name = "REC")]
    recording: PathBuf,
    /// The recording to write: spikes, lfp, fields, and the other streams of REC except wideband
    #[arg(long, short, value_name = "OUT.h5")]
    output: PathBuf,
    /// Time at the start from which thresholds are set and bad channels are found
    #[arg(long, value_name = "DURATION", default_value_t = WidebandSettings::default().calibration)]
    #[arg(allow_hyphen_values = true, value_parser = parse::positive_duration)]
    calibration: f64,
    /// Filter forwards and backwards. This is not causal, and the output is marked so
    #[arg(long)]
    zero_phase: bool,
    /// Rows of wideband read at a time; results do not depend on it [default: what fits the cache]
    #[arg(long, value_name = "N", value_parser = parse::count(1..=1_000_000))]
    block_rows: Option<usize>,
    #[command(flatten)]
    wideband: WidebandFlags,
    #[command(flatten)]
    fields: FieldFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "From wideband")]
struct WidebandFlags {
    /// The band in which spikes are detected, in Hz; 250-inf is a high-pass
    #[arg(long, value_name = "LOW-HIGH", default_value = "300-6600", value_parser = edges)]
    spike_band: (f64, f64),
    /// Order of its Butterworth filter
    #[arg(long, value_name = "N", default_value_t = WidebandSettings::default().spike_order)]
    #[arg(value_parser = parse::count(1..=8))]
    spike_order: usize,
    /// The threshold, in multiples of the noise; --polarity gives its sign
    #[arg(long, value_name = "X", default_value_t = WidebandSettings::default().threshold)]
    #[arg(allow_negative_numbers = true, value_parser = multiple)]
    threshold: f64,
    /// The measure of noise; median is median(|x|) / 0.6745
    #[arg(long, default_value = "sd")]
    #[arg(value_parser = parse::choice([("sd", Noise::Sd), ("rms", Noise::Rms), ("median", Noise::Median)]))]
    noise: Noise,
    /// The direction of a crossing
    #[arg(long, default_value = "negative", value_parser = parse::choice(POLARITIES))]
    polarity: Polarity,
    /// Time after a crossing in which no other is counted
    #[arg(long, value_name = "DURATION", default_value_t = WidebandSettings::default().dead_time)]
    #[arg(allow_hyphen_values = true, value_parser = parse::duration)]
    dead_time: f64,
    /// Sort each electrode's waveforms into this many units; 1 leaves them unsorted
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = parse::count(1..=16))]
    sort_units: usize,
    /// Cut-off of the LFP's low-pass filter
    #[arg(long, value_name = "HZ", default_value_t = WidebandSettings::default().lfp_cutoff, value_parser = positive)]
    lfp_cutoff: f64,
    /// Order of that Butterworth filter
    #[arg(long, value_name = "N", default_value_t = WidebandSettings::default().lfp_order)]
    #[arg(value_parser = parse::count(1..=8))]
    lfp_order: usize,
    /// Sampling rate of the LFP
    #[arg(long, value_name = "HZ", default_value_t = WidebandSettings::default().lfp_rate, value_parser = positive)]
    lfp_rate: f64,
}

const POLARITIES: [(&str, Polarity); 3] = [
    ("negative", Polarity::Negative),
    ("positive", Polarity::Positive),
    ("both", Polarity::Both),
];

#[derive(clap::Args)]
#[command(next_help_heading = "From LFP")]
struct FieldFlags {
    /// What is taken from every channel: average, median or none
    #[arg(long, default_value_t = FieldSettings::default().reference)]
    reference: Reference,
    /// Electrodes that are no part of the reference and get no features: 0,3,5-9
    #[arg(long, value_name = "LIST", default_value = "none", allow_negative_numbers = true)]
    exclude: Electrodes,
    /// Remove line noise of this frequency
    #[arg(long, value_name = "HZ", value_parser = positive)]
    notch: Option<f64>,
    /// Any of log-power, band-power, lmp and lfp
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', default_values_t = FieldSettings::default().features)]
    features: Vec<Feature>,
    /// Bands of the power features, as NAME:LOW-HIGH in Hz; a default band needs only its name
    #[arg(long, value_name = "BAND,...", value_delimiter = ',', default_values_t = FieldSettings::default().bands)]
    bands: Vec<Band>,
    /// Time over which power is taken
    #[arg(long, value_name = "DURATION", default_value_t = FieldSettings::default().window)]
    #[arg(allow_hyphen_values = true, value_parser = parse::positive_duration)]
    window: f64,
    /// Time between rows of features
    #[arg(long, value_name = "DURATION", default_value_t = FieldSettings::default().hop)]
    #[arg(allow_hyphen_values = true, value_parser = parse::positive_duration)]
    hop: f64,
    /// The boxcar of the local motor potential
    #[arg(long, value_name = "DURATION", default_value_t = FieldSettings::default().lmp_window)]
    #[arg(allow_hyphen_values = true, value_parser = parse::positive_duration)]
    lmp_window: f64,
    /// Samples are limited to plus or minus this before the boxcar
    #[arg(long, value_name = "MICROVOLTS", default_value_t = FieldSettings::default().lmp_clip)]
    #[arg(value_parser = positive)]
    lmp_clip: f64,
    /// The half of the local motor potential that is kept: negative, positive, or none for both
    #[arg(long, value_name = "SIGN", default_value_t = FieldSettings::default().rectify)]
    rectify: Rectify,
    /// Electrodes that are rectified with the other sign
    #[arg(long, value_name = "LIST", default_value = "none", allow_negative_numbers = true)]
    rectify_opposite: Electrodes,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        let settings = Settings {
            wideband: self.wideband_settings(context.seed),
            fields: self.field_settings(),
        };
        let mut output = context.output(&self.output, &[&self.recording])?;
        let (earlier, mut recording) = context.about(&self.recording, || {
            let recording = context.read(Some(&self.recording), &context.sources.with_voltage())?;
            Ok((
                recording.origin.settings.clone(),
                preprocess::run(recording, &settings, &context.feedback)?,
            ))
        })?;
        recording.origin.settings = Some(history(earlier, context));
        output.write_recording(&recording)?;
        output.finish()
    }

    fn wideband_settings(&self, seed: u64) -> WidebandSettings {
        let flags = &self.wideband;
        WidebandSettings {
            spike_band: flags.spike_band,
            spike_order: flags.spike_order,
            threshold: flags.threshold,
            noise: flags.noise,
            polarity: flags.polarity,
            dead_time: flags.dead_time,
            calibration: self.calibration,
            sort_units: flags.sort_units,
            seed,
            lfp_cutoff: flags.lfp_cutoff,
            lfp_order: flags.lfp_order,
            lfp_rate: flags.lfp_rate,
            zero_phase: self.zero_phase,
            block_rows: self.block_rows,
        }
    }

    fn field_settings(&self) -> FieldSettings {
        let flags = &self.fields;
        FieldSettings {
            reference: flags.reference,
            exclude: flags.exclude.clone(),
            notch: flags.notch,
            features: parse::distinct(&flags.features),
            bands: parse::distinct(&flags.bands),
            window: flags.window,
            hop: flags.hop,
            lmp_window: flags.lmp_window,
            lmp_clip: flags.lmp_clip,
            rectify: flags.rectify,
            rectify_opposite: flags.rectify_opposite.clone(),
            calibration: self.calibration,
            zero_phase: self.zero_phase,
        }
    }
}

/// A JSON list of the runs that made the output. It has no checksum, which would take longer than
/// the run.
fn history(earlier: Option<String>, context: &Context) -> String {
    let mut runs: Vec<Value> = earlier
        .map(|text| serde_json::from_str(&text).unwrap_or_else(|_| vec![text.into()]))
        .unwrap_or_default();
    let mut record = context.provenance(&[]);
    if let Some(settings) = record["settings"].as_object_mut() {
        settings.shift_remove("block-rows");
    }
    runs.push(
        ["version", "preset", "settings", "notes"]
            .map(|key| (key, record[key].take()))
            .into_iter()
            .collect(),
    );
    Value::from(runs).to_string()
}

fn multiple(text: &str) -> Result<f64, String> {
    positive(text).map_err(|help| format!("{help}; the sign is set by --polarity"))
}

fn edges(text: &str) -> Result<(f64, f64), String> {
    let edges = text
        .split_once(['-', ','])
        .and_then(|(low, high)| positive(low).ok().zip(high.trim().parse().ok()));
    edges
        .filter(|(low, high)| low < high)
        .ok_or_else(|| "write rising edges in Hz, as 300-6600 or 250-inf".to_owned())
}
