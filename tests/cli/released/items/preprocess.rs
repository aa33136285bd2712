//! The public items of `preprocess` in release 0.1.0.

use std::fmt::{Debug, Display};
use std::str::FromStr;

use preprocess::{
    Band, Feature, FieldSettings, Noise, Polarity, Rectify, Reference, Settings, WidebandSettings,
};
use recording::{Electrodes, Feedback, Recording, Result};

use super::any;

fn preprocess_functions() {
    let _: fn(Recording, &Settings, &Feedback) -> Result<Recording> = preprocess::run;
}

fn band() {
    implements!(Band: Clone + Debug + Display + FromStr + PartialEq + Send + Sync);
    let _ = Band { name: any::<String>(), low: any::<f64>(), high: any::<f64>() };
}

fn feature() {
    implements!(Feature: Clone + Copy + Debug + Display + Eq + FromStr + PartialEq + Send + Sync);
    let _ = Feature::LogPower;
    let _ = Feature::BandPower;
    let _ = Feature::Lmp;
    let _ = Feature::Lfp;
}

fn field_settings() {
    implements!(FieldSettings: Clone + Debug + Default + Send + Sync);
    let _ = FieldSettings {
        reference: any::<Reference>(),
        exclude: any::<Electrodes>(),
        notch: any::<Option<f64>>(),
        features: any::<Vec<Feature>>(),
        bands: any::<Vec<Band>>(),
        window: any::<f64>(),
        hop: any::<f64>(),
        lmp_window: any::<f64>(),
        lmp_clip: any::<f64>(),
        rectify: any::<Rectify>(),
        rectify_opposite: any::<Electrodes>(),
        calibration: any::<f64>(),
        zero_phase: any::<bool>(),
    };
}

fn rectify() {
    implements!(Rectify: Clone + Copy + Debug + Display + Eq + FromStr + PartialEq + Send + Sync);
    let _ = Rectify::None;
    let _ = Rectify::Negative;
    let _ = Rectify::Positive;
}

fn reference() {
    implements!(Reference: Clone + Copy + Debug + Display + Eq + FromStr + PartialEq + Send + Sync);
    let _ = Reference::Average;
    let _ = Reference::Median;
    let _ = Reference::None;
}

fn noise() {
    implements!(Noise: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = Noise::Sd;
    let _ = Noise::Rms;
    let _ = Noise::Median;
}

fn polarity() {
    implements!(Polarity: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = Polarity::Negative;
    let _ = Polarity::Positive;
    let _ = Polarity::Both;
}

fn settings() {
    implements!(Settings: Clone + Debug + Default + Send + Sync);
    let _ = Settings {
        wideband: any::<WidebandSettings>(),
        fields: any::<FieldSettings>(),
    };
}

fn wideband_settings() {
    implements!(WidebandSettings: Clone + Debug + Default + Send + Sync);
    let _ = WidebandSettings {
        spike_band: any::<(f64, f64)>(),
        spike_order: any::<usize>(),
        threshold: any::<f64>(),
        noise: any::<Noise>(),
        polarity: any::<Polarity>(),
        dead_time: any::<f64>(),
        calibration: any::<f64>(),
        sort_units: any::<usize>(),
        seed: any::<u64>(),
        lfp_cutoff: any::<f64>(),
        lfp_order: any::<usize>(),
        lfp_rate: any::<f64>(),
        zero_phase: any::<bool>(),
        block_rows: any::<Option<usize>>(),
    };
}
