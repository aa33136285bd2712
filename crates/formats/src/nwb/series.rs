//! Time series: their clocks, orientation and conversions.

use ndarray::Array2;
use recording::{Clock, Feedback, Result, fail, seconds};

use crate::contents::Stored;
use crate::h5::{Array, Content, Node};

/// How many timestamps a summary's rate is taken from.
const SAMPLED_TIMES: usize = 1000;

#[derive(Clone)]
pub(super) struct Series {
    pub node: Node,
    pub data: Array,
    /// Rows and columns as stored.
    pub shape: (usize, usize),
    timestamps: Option<Array>,
    /// The whole clock if it is regular, and otherwise its beginning.
    pub beginning: Clock,
}

pub(super) fn is_series(node: &Node) -> bool {
    node.holds("data") && (node.holds("timestamps") || node.holds("starting_time"))
}

/// The schema's name for an object's type, or nothing.
pub(super) fn type_of(node: &Node) -> String {
    node.text("neurodata_type")
        .ok()
        .flatten()
        .unwrap_or_default()
}

pub(super) fn is_spatial(kind: &str) -> bool {
    ["SpatialSeries", "PoseEstimationSeries"].contains(&kind)
}

impl Series {
    pub fn open(node: &Node) -> Result<Self> {
        let name = node.name();
        let kind = type_of(node);
        let data = node.required("data")?;
        if kind == "SpikeEventSeries" {
            fail!(
                Malformed,
                "{name} holds spike waveforms, not continuous voltage";
                "take spikes from a units table"
            );
        }
        if data.content != Content::Numbers || data.len() == 0 {
            fail!(Malformed, "{name} holds no numbers"; "name another series");
        }
        let shape = data.dimensions()?;
        let timestamps = node.dataset("timestamps")?;
        let beginning = match &timestamps {
            Some(timestamps) => Clock::Times(timestamps.first_numbers(SAMPLED_TIMES)?),
            None => regular_clock(&node.required("starting_time")?)?,
        };
        Ok(Self { node: node.clone(), data, shape, timestamps, beginning })
    }

    pub fn clock(&self) -> Result<Clock> {
        self.timestamps
            .as_ref()
            .map_or(Ok(self.beginning.clone()), |times| times.all_numbers().map(Clock::Times))
    }

    pub fn rate(&self) -> f64 {
        self.beginning.interval().map_or(0.0, f64::recip)
    }

    /// Whether time runs along the columns, against the schema, if there are timestamps to tell.
    pub fn transposed_by_clock(&self) -> Result<Option<bool>> {
        match self.timestamps.as_ref().map(Array::len) {
            None => Ok(None),
            Some(count) if count == self.shape.0 => Ok(Some(false)),
            Some(count) if count == self.shape.1 => Ok(Some(true)),
            Some(count) => {
                fail!(
                    Malformed,
                    "{} has {count} timestamps, but data of the shape {:?}",
                    self.node.name(),
                    self.data.shape;
                    "export it again with one timestamp a sample"
                )
            }
        }
    }

    /// Samples and channels.
    pub fn oriented(&self, transposed: bool) -> (usize, usize) {
        if transposed { (self.shape.1, self.shape.0) } else { self.shape }
    }

    pub fn describe(&self, samples: usize) -> String {
        let about = if self.timestamps.is_some() { "about " } else { "" };
        format!(
            "{samples} samples at {about}{} Hz from {} s",
            seconds(self.rate()),
            seconds(self.beginning.time(0))
        )
    }

    /// A value in the series' unit is the stored one × conversion + offset.
    pub fn conversion_and_offset(&self) -> Result<(f64, f64)> {
        let conversion = self.data.number("conversion")?.unwrap_or(1.0);
        let offset = self.data.number("offset")?.unwrap_or(0.0);
        if !conversion.is_normal() || !offset.is_finite() {
            fail!(
                Malformed,
                "{} has the conversion {conversion} and the offset {offset}", self.data.label;
                "correct these attributes; they are 1 and 0 if the data need no scaling"
            );
        }
        Ok((conversion, offset))
    }

    pub fn values(&self, feedback: &Feedback) -> Result<Array2<f64>> {
        let (conversion, offset) = self.conversion_and_offset()?;
        let values = self
            .data
            .load()?
            .mapv_into(|value| value * conversion + offset);
        if self.transposed_by_clock()? == Some(true) {
            feedback.note_names("stored as channels × time, and read that way", [self.node.name()]);
            return Ok(values.reversed_axes());
        }
        Ok(values)
    }

    pub fn names(&self, columns: usize) -> Vec<String> {
        let name = self.node.own_name();
        match columns {
            1 => vec![name.to_owned()],
            2 | 3 if is_spatial(&type_of(&self.node)) => "xyz"
                .chars()
                .take(columns)
                .map(|axis| format!("{name}_{axis}"))
                .collect(),
            _ => (1..=columns)
                .map(|column| format!("{name}_{column}"))
                .collect(),
        }
    }
}

fn regular_clock(starting_time: &Array) -> Result<Clock> {
    match (&starting_time.first_numbers(2)?[..], starting_time.number("rate")?) {
        (&[start], Some(rate)) if start.is_finite() && rate.is_normal() && rate > 0.0 => {
            Ok(Clock::Regular { rate, start })
        }
        _ => fail!(
            Malformed,
            "{} is not one time with a positive rate", starting_time.label;
            "export the series again with its starting time and rate, or with timestamps"
        ),
    }
}
