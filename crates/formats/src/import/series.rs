//! Streams and voltage from matrices and tables.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, Axis};
use recording::{
    Channels, Clock, Column, MAX_VALUES, Result, Stream, Voltage, VoltageSource, fail,
};

use super::choose::{Chosen, held, leaf};
use super::columns::{self, TIME, Table};
use super::timing;
use crate::contents::{Data, Item, Matrix, Role, Values};
use crate::stamp::Stamp;

/// The most channels of a matrix. More mean that it lies the other way.
const MAX_CHANNELS: usize = 1_000_000;

/// Counts, fields or behavior. Several items are joined side by side.
pub(super) fn stream(chosen: &Chosen) -> Result<Stream> {
    let (mut stream, is_selected) = part(chosen, chosen.items[0])?;
    for item in &chosen.items[1..] {
        let (next, _) = part(chosen, item)?;
        if !timing::is_same(&next.clock, &stream.clock)
            || stream.values.append(Axis(1), next.values.view()).is_err()
        {
            fail!(
                Setting,
                "{} and {} are not sampled at the same times", chosen.items[0].name, item.name;
                "import one of them at a time"
            );
        }
        let channels = &mut stream.channels;
        channels.names.extend(next.channels.names);
        channels.electrodes = channels
            .electrodes
            .take()
            .zip(next.channels.electrodes)
            .map(|(a, b)| [a, b].concat());
        channels.bands = channels
            .bands
            .take()
            .zip(next.channels.bands)
            .map(|(a, b)| [a, b].concat());
    }
    if !is_selected && !chosen.columns.is_empty() {
        let kept = columns::positions(&stream.channels.names, &chosen.columns)?;
        stream.values = stream.values.select(Axis(1), &kept);
        stream.channels = columns::keep(&stream.channels, &kept);
    }
    if !stream.values.is_standard_layout() {
        stream.values = stream.values.as_standard_layout().into_owned();
    }
    chosen.rename(&mut stream.channels)?;
    stream.mend_clock(chosen.role.name(), chosen.feedback)?;
    Ok(stream)
}

/// One item, and whether the wanted columns have been picked from it.
fn part(chosen: &Chosen, item: &Item) -> Result<(Stream, bool)> {
    match chosen.load(item)? {
        Data::Table(table) => Ok((from_table(chosen, &table)?, true)),
        Data::Matrix(matrix) => {
            let (transposed, clock, channels) = settle(chosen, item, &matrix)?;
            let values = held(matrix.values)?;
            Ok((
                Stream {
                    values: if transposed { values.reversed_axes() } else { values },
                    clock,
                    channels,
                },
                false,
            ))
        }
        Data::Voltage(Voltage { rows, clock, channels, scale, source })
            if rows.saturating_mul(scale.len()) <= MAX_VALUES =>
        {
            let mut block = vec![0.0; rows * scale.len()];
            source.read(0..rows, &mut block)?;
            let microvolts =
                |(row, at): (usize, usize)| f64::from(block[row * scale.len() + at]) * scale[at];
            let values = Array2::from_shape_fn((rows, scale.len()), microvolts);
            Ok((
                Stream {
                    values,
                    clock: timing::clock(chosen, &item.name, Some(clock), None)?,
                    channels,
                },
                false,
            ))
        }
        _ => refuse(chosen, item),
    }
}

pub(super) fn refuse<T>(chosen: &Chosen, item: &Item) -> Result<T> {
    fail!(
        Setting,
        "{} ({}) cannot be read as {}", item.name, item.summary, chosen.role;
        "`msdecode inspect` shows what the file holds, and suggests a command"
    )
}

/// Whether time runs along a matrix's columns, its clock, and its channels.
fn settle(
    chosen: &Chosen,
    item: &Item,
    matrix: &Matrix,
) -> Result<(bool, recording::Clock, Channels)> {
    let shape = match &matrix.values {
        Values::Held(values) => values.dim(),
        Values::Stored(stored) => stored.shape(),
    };
    let name = if item.name.is_empty() { "the array" } else { &item.name };
    if shape.0 == 0 || shape.1 == 0 {
        fail!(
            Missing,
            "{name} is empty";
            "name another part of the file, or leave it out with --{} none", chosen.role
        );
    }
    let seeks_times = matrix.clock.is_none() || chosen.wanted.times.is_some();
    let times = if seeks_times {
        timing::times_beside(chosen, item, shape)?
    } else {
        None
    };
    let transposed = timing::is_transposed(chosen, name, matrix, shape, times.as_ref())?;
    let count = if transposed { shape.0 } else { shape.1 };
    if count > MAX_CHANNELS {
        fail!(TooLarge, "{name} would have {count} channels"; "check --{}-layout", chosen.role);
    }
    let default_name = |at: usize| match (chosen.role, leaf(&item.name)) {
        (Role::Counts, _) => format!("u{at}"),
        (Role::Wideband | Role::Lfp, _) => format!("e{at}"),
        (Role::Fields, _) if chosen.items.len() == 1 => format!("f{at}"),
        (_, "") => format!("x{}", at + 1),
        (_, leaf) if count == 1 => leaf.to_owned(),
        (_, leaf) => format!("{leaf}{}", at + 1),
    };
    let channels = matrix
        .channels
        .clone()
        .unwrap_or_else(|| Channels::named((0..count).map(default_name)));
    Ok((transposed, timing::clock(chosen, name, matrix.clock.clone(), times)?, channels))
}

fn from_table(chosen: &Chosen, table: &Table) -> Result<Stream> {
    let role = chosen.role;
    let given = chosen.wanted.times.as_ref();
    let time = columns::find(table, given, TIME, &format!("pick one with --{role}-times"))?;
    let times = match (time, given) {
        (Some(at), _) => Some(chosen.times_in(&table[at])?),
        (None, Some(name)) => Some(chosen.times(name)?),
        (None, None) => None,
    };
    let mut kept = match chosen.columns.is_empty() {
        true => measured_columns(chosen, table, time),
        false => columns::positions(&columns::names_of(table), &chosen.columns)?,
    };
    kept.retain(|&at| Some(at) != time);
    let numbers: Vec<&[f64]> = kept
        .iter()
        .map(|&at| columns::numbers(&table[at]))
        .collect::<Result<_>>()?;
    let Some(rows) = numbers
        .iter()
        .map(|column| column.len())
        .min()
        .filter(|&rows| rows > 0)
    else {
        fail!(
            Missing,
            "the table has no numbers for {role}";
            "`msdecode inspect` shows its columns"
        );
    };
    Ok(Stream {
        values: Array2::from_shape_fn((rows, kept.len()), |(row, column)| numbers[column][row]),
        clock: timing::clock(chosen, "the table", None, times)?,
        channels: Channels::named(kept.iter().map(|&at| &table[at].0)),
    })
}

/// The columns that are neither labels nor row numbers.
fn measured_columns(chosen: &Chosen, table: &Table, time: Option<usize>) -> Vec<usize> {
    const INDEX: &[&str] = &["", "index", "frame", "frames", "unnamed0"];
    let mut kept = Vec::new();
    let mut left_out = Vec::new();
    for (at, (name, column)) in table.iter().enumerate() {
        if Some(at) == time {
            continue;
        }
        let is_index = columns::is_called(name, INDEX) == Some(None);
        if !is_label(column) && !is_index && !columns::is_tracker_clock(table, name) {
            kept.push(at);
        } else if !name.is_empty() {
            left_out.push(name);
        }
    }
    let note =
        format!("columns of text, row numbers or other clocks are left out of {}", chosen.role);
    chosen.feedback.note_names(&note, left_out);
    kept
}

/// A column with some numbers is more likely spoilt than a label, and is refused when it is read.
fn is_label(column: &Column) -> bool {
    let Column::Text(cells) = column else { return false };
    let has_digit = |cell: &str| cell.bytes().any(|byte| byte.is_ascii_digit());
    cells.iter().all(|cell| {
        !has_digit(cell) || cell.starts_with(char::is_alphabetic) || Stamp::parse(cell).is_some()
    })
}

/// Wideband or LFP, which stays in its file wherever the format allows.
pub(super) fn voltage(chosen: &Chosen) -> Result<Voltage> {
    let item = chosen.only()?;
    let mut wanted_columns = &chosen.columns[..];
    let mut voltage = match chosen.load(item)? {
        Data::Voltage(voltage) => Voltage {
            clock: timing::clock(chosen, &item.name, Some(voltage.clock), None)?,
            ..voltage
        },
        Data::Matrix(matrix) => {
            let (transposed, clock, channels) = settle(chosen, item, &matrix)?;
            let (rows, source) = by_time(chosen, matrix.values, transposed)?;
            unscaled(chosen, rows, clock, channels, source)
        }
        Data::Table(table) => {
            let stream = from_table(chosen, &table)?;
            wanted_columns = &[];
            unscaled(chosen, stream.rows(), stream.clock, stream.channels, in_memory(stream.values))
        }
        _ => return refuse(chosen, item),
    };
    if let Some(scale) = chosen.wanted.scale {
        voltage.scale.fill(scale);
    }
    if !wanted_columns.is_empty() {
        let kept = columns::positions(&voltage.channels.names, wanted_columns)?;
        voltage = some_channels(voltage, kept);
    }
    chosen.rename(&mut voltage.channels)?;
    voltage.mend_clock(chosen.role.name(), chosen.feedback)?;
    Ok(voltage)
}

/// Voltage from numbers whose unit the file does not give.
fn unscaled(
    chosen: &Chosen,
    rows: usize,
    clock: Clock,
    channels: Channels,
    source: Arc<dyn VoltageSource>,
) -> Voltage {
    let role = chosen.role;
    if chosen.wanted.scale.is_none() {
        let note = format!("the values of {role} are taken as µV; --{role}-scale changes that");
        chosen.feedback.note(note);
    }
    let scale = vec![1.0; channels.len()];
    Voltage { rows, clock, scale, channels, source }
}

/// The number of samples of a matrix, and a reader of blocks of them.
fn by_time(
    chosen: &Chosen,
    values: Values,
    transposed: bool,
) -> Result<(usize, Arc<dyn VoltageSource>)> {
    match values {
        Values::Stored(stored) => {
            let (rows, columns) = stored.shape();
            let samples = if transposed { columns } else { rows };
            let name = chosen.role.name();
            Ok((samples, crate::unsigned::centred(&*stored, transposed, name, chosen.feedback)?))
        }
        Values::Held(values) => {
            let values = if transposed { values.reversed_axes() } else { values };
            Ok((values.nrows(), in_memory(values)))
        }
    }
}

fn in_memory(values: Array2<f64>) -> Arc<dyn VoltageSource> {
    Arc::new(values.mapv(|value| value as f32))
}

fn some_channels(mut voltage: Voltage, kept: Vec<usize>) -> Voltage {
    let width = voltage.scale.len();
    voltage.channels = voltage.channels.subset(&kept);
    voltage.scale = kept
        .iter()
        .filter_map(|&at| voltage.scale.get(at).copied())
        .collect();
    voltage.source = Arc::new(SomeChannels { all: voltage.source, width, kept });
    voltage
}

struct SomeChannels {
    all: Arc<dyn VoltageSource>,
    width: usize,
    kept: Vec<usize>,
}

impl VoltageSource for SomeChannels {
    fn read(&self, rows: Range<usize>, block: &mut [f32]) -> Result<()> {
        let mut all = vec![0.0; rows.len() * self.width];
        self.all.read(rows, &mut all)?;
        for (some, row) in block
            .chunks_mut(self.kept.len())
            .zip(all.chunks(self.width))
        {
            some.iter_mut()
                .zip(&self.kept)
                .for_each(|(value, &at)| *value = row[at]);
        }
        Ok(())
    }
}
