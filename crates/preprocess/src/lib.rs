//! From raw voltage to threshold crossings and LFP, and from LFP to field features.

mod settings;
mod design;
mod fields;
mod pipeline;
mod wideband;

pub use settings::{Noise, Polarity, Settings, WidebandSettings};
pub use fields::{Band, Feature, FieldSettings, Rectify, Reference};
pub use pipeline::run;
