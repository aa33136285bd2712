//! From raw voltage to threshold crossings and LFP, and from LFP to field features.

mod design;
mod fields;
mod pipeline;
mod rails;
mod settings;
mod wideband;

pub use fields::{Band, Feature, FieldSettings, Rectify, Reference};
pub use pipeline::run;
pub use settings::{Noise, Polarity, Settings, WidebandSettings};
