//! Time series: their clocks and conversions, and those that are behavior.

use ndarray::{Array2, Axis};
use recording::{Channels, Clock, Feedback, Result, fail, seconds};

use super::{type_of, voltage};
use crate::h5::{Array, Content, Node};
use crate::source::{Data, Item, Matrix, Role, Stored, Values};

/// The containers that the schema keeps for behavior.
const BEHAVIORAL: [&str; 5] = [
    "Position",
    "CompassDirection",
    "BehavioralTimeSeries",
    "EyeTracking",
    "PupilTracking",
];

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
    beginning: Clock,
}

pub(super) fn is_series(node: &Node) -> bool {
    node.holds("data") && (node.holds("timestamps") || node.holds("starting_time"))
}

/// `wanted` lets a plain series in volts be named as `--lfp` or `--wideband`.
pub(super) fn item(root: &Node, node: &Node, wanted: Option<Role>) -> Result<Item> {
    let series = Series::open(node)?;
    let kind = type_of(node);
    let parent = parent_type(root, node);
    if node.holds("electrodes") || kind == "ElectricalSeries" {
        return voltage::item(root, series, &parent, true);
    }
    if matches!(wanted, Some(Role::Wideband | Role::Lfp)) && !is_spatial(&kind) {
        return voltage::item(root, series, &parent, false);
    }
    let (rows, columns) = series.oriented(series.transposed_by_clock()?.unwrap_or(false));
    let unit = series
        .data
        .text("unit")?
        .map(|unit| format!(" in {unit}"))
        .unwrap_or_default();
    let summary = format!("{kind}{unit}, {columns} columns, {}", series.describe(rows));
    let in_module = node.path().starts_with("processing/behavior/") && kind == "TimeSeries";
    let is_behavior = kind == "SpatialSeries" || BEHAVIORAL.contains(&&*parent) || in_module;
    let item = Item::new(node.path(), summary.trim_start_matches([',', ' ']), move |feedback| {
        side_by_side(std::slice::from_ref(&series), feedback)
    });
    Ok(if is_behavior && parent != "BehavioralEvents" {
        item.with_role(Role::Behavior)
    } else {
        item
    })
}

/// All the series of a container together, such as the body parts of a pose.
pub(super) fn container(node: &Node) -> Option<Item> {
    let kind = type_of(node);
    let is_pose = kind == "PoseEstimation";
    if !is_pose && !BEHAVIORAL.contains(&&*kind) {
        return None;
    }
    let members = node
        .members()
        .ok()?
        .into_iter()
        .filter_map(|member| node.group(&member).ok()?);
    let all: Vec<Series> = members
        .filter(is_series)
        .map(|member| Series::open(&member).ok())
        .collect::<Option<_>>()?;
    let first = all.first()?;
    if all
        .iter()
        .any(|series| series.beginning != first.beginning || series.shape.0 != first.shape.0)
    {
        return None;
    }
    let summary =
        format!("{kind}, {} series together, {}", all.len(), first.describe(first.shape.0));
    let item = Item::new(node.path(), summary, move |feedback| side_by_side(&all, feedback));
    Some(if is_pose { item.with_role(Role::Behavior) } else { item })
}

fn parent_type(root: &Node, node: &Node) -> String {
    let parent = node
        .path()
        .rsplit_once('/')
        .and_then(|(parent, _)| root.group(parent).ok()?);
    parent.as_ref().map(type_of).unwrap_or_default()
}

fn is_spatial(kind: &str) -> bool {
    ["SpatialSeries", "PoseEstimationSeries"].contains(&kind)
}

fn side_by_side(all: &[Series], feedback: &Feedback) -> Result<Data> {
    let mut clock = None;
    let mut parts = Vec::new();
    let mut names = Vec::new();
    for series in all {
        let own = series.clock()?;
        if clock.as_ref().is_some_and(|clock| *clock != own) {
            fail!(
                Malformed,
                "{} has other times than the series beside it", series.node.name();
                "name one series"
            );
        }
        if matches!(&own, Clock::Times(times) if times.len() > 2 && (0..).zip(times).all(|(i, &t)| t == f64::from(i)))
        {
            feedback.note_names(
                "timestamps of 0, 1, 2, … s may be frame numbers",
                [series.node.name()],
            );
        }
        let values = series.values(feedback)?;
        names.extend(series.names(values.ncols()));
        parts.push(values);
        clock = Some(own);
    }
    let Ok(values) = ndarray::concatenate(
        Axis(1),
        &parts
            .iter()
            .map(|part: &Array2<f64>| part.view())
            .collect::<Vec<_>>(),
    ) else {
        fail!(Malformed, "the series differ in length"; "name one series");
    };
    let values = Values::Held(values.as_standard_layout().into_owned());
    Ok(Data::Matrix(Matrix {
        values,
        clock,
        channels: Some(Channels::named(names)),
        time_first: true,
    }))
}

impl Series {
    fn open(node: &Node) -> Result<Self> {
        let name = node.name();
        let kind = type_of(node);
        let Ok(data) = node.required("data") else {
            fail!(
                Malformed,
                "{name}/data cannot be opened";
                "if it is a link to another file, put that file beside this one"
            );
        };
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

    fn values(&self, feedback: &Feedback) -> Result<Array2<f64>> {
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

    fn names(&self, columns: usize) -> Vec<String> {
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
