//! Where the samples of an Intan recording lie: after the header, in a file per kind of signal, or
//! in a file per channel.

use std::path::Path;

use recording::{Result, fail};

use super::header::{HELP, Header, Kind};
use crate::rig::file_name;
use crate::rig::records::{Coding, Lane, Records, file_size};
use crate::rig::series::Stretches;

pub(super) const TIMES: &str = "time.dat";

pub(super) struct Signal {
    pub kind: Kind,
    /// Timestamps per sample.
    pub stride: usize,
    pub samples: Result<Stretches>,
}

pub(super) struct Layout {
    pub header: Header,
    /// The timestamps, which count samples.
    pub ticks: Stretches,
    pub signals: Vec<Signal>,
    pub notes: Vec<String>,
}

impl Layout {
    pub fn read(path: &Path) -> Result<Self> {
        let (header, offset) = Header::read(path)?;
        let layout = match file_size(path)?.saturating_sub(offset) {
            0 => Self::beside(path, header)?,
            bytes => Self::in_blocks(path, header, offset, bytes),
        };
        if layout.ticks.rows() == 0 {
            fail!(Missing, "the Intan recording has a header, but no samples"; "{HELP}");
        }
        Ok(layout)
    }

    pub fn tick(&self, row: usize) -> Result<f64> {
        Ok(self.ticks.values(row..row + 1)?[[0, 0]])
    }

    /// Whether `next` has the same channels, and begins with the sample after this one's last.
    pub fn is_continued_by(&self, next: &Self) -> Result<bool> {
        let step = next.tick(0)? - self.tick(self.ticks.rows() - 1)?;
        let is_whole = |layout: &Self| layout.ticks.0[0][0].offset > 0;
        Ok(is_whole(self) && is_whole(next) && self.header == next.header && wrapped(step) == 1.0)
    }

    pub fn append(&mut self, next: Self) {
        self.ticks.0.extend(next.ticks.0);
        self.notes.extend(next.notes);
        for (own, more) in self.signals.iter_mut().zip(next.signals) {
            if let (Ok(own), Ok(more)) = (&mut own.samples, more.samples) {
                own.0.extend(more.0);
            }
        }
    }

    fn in_blocks(path: &Path, header: Header, offset: u64, bytes: u64) -> Self {
        let mut record_bytes = 4 * header.block;
        let mut placed = Vec::new();
        for kind in Kind::ALL {
            let mut lanes = header.lanes(kind);
            if !lanes.is_empty() {
                let run = 2 * header.block / header.stride(kind);
                record_bytes = place(&mut lanes, kind, record_bytes, run);
                placed.push((kind, lanes));
            }
        }
        let count = (bytes / record_bytes as u64) as usize;
        let records = |per_record, lanes| {
            let path = path.to_owned();
            Stretches::one(Records { path, offset, record_bytes, per_record, count, lanes })
        };
        let mut signals = Vec::new();
        for (kind, lanes) in placed {
            let stride = header.stride(kind);
            let samples = Ok(records(header.block / stride, lanes));
            signals.push(Signal { kind, stride, samples });
        }
        let mut notes = Vec::new();
        if !bytes.is_multiple_of(record_bytes as u64) {
            let name = file_name(path);
            notes.push(format!("{name} ends inside a block: {count} whole ones are read"));
        }
        let ticks = records(header.block, vec![Lane::new("", 0, Coding::I32)]);
        Self { header, ticks, signals, notes }
    }

    /// Separate files repeat the samples of slow channels, so that all have the amplifiers' rate.
    fn beside(path: &Path, header: Header) -> Result<Self> {
        let times = path.with_file_name(TIMES);
        let ticks = Records::plain(&times, 4, vec![Lane::new("", 0, Coding::I32)])?;
        let mut signals = Vec::new();
        let mut notes = Vec::new();
        for kind in Kind::ALL {
            // Temperatures are saved in the single file only.
            if kind == Kind::Temperature || header.lanes(kind).is_empty() {
                continue;
            }
            let mut files = files_of(path, &header, kind, ticks.count);
            for file in files
                .iter_mut()
                .flatten()
                .filter(|file| file.count != ticks.count)
            {
                notes.push(format!(
                    "{} has {} samples, and {TIMES} has {}: it is read as far as both go",
                    file_name(&file.path),
                    file.count,
                    ticks.count
                ));
                file.count = file.count.min(ticks.count);
            }
            let samples = files.map(|files| Stretches(vec![files]));
            signals.push(Signal { kind, stride: 1, samples });
        }
        Ok(Self { header, ticks: Stretches::one(ticks), signals, notes })
    }
}

/// The difference of two timestamps, which have 32 bits and begin again when those are full.
pub(super) fn wrapped(difference: f64) -> f64 {
    difference.rem_euclid(4_294_967_296.0)
}

/// Gives each lane `run` bytes from `start` on, and returns where they end. Digital ones share
/// theirs.
fn place(lanes: &mut [Lane], kind: Kind, start: usize, run: usize) -> usize {
    let step = if kind.is_digital() { 0 } else { run };
    for (index, lane) in lanes.iter_mut().enumerate() {
        lane.at = start + index * step;
    }
    lanes.last().map_or(start, |last| last.at + run)
}

fn files_of(info: &Path, header: &Header, kind: Kind, rows: usize) -> Result<Vec<Records>> {
    let mut lanes = header.lanes(kind);
    if kind == Kind::Amplifier {
        for lane in &mut lanes {
            lane.coding = Coding::I16;
            lane.shift = 0.0;
        }
    }
    let (name, prefix) = kind.names();
    let shared = info.with_file_name(format!("{name}.dat"));
    if shared.is_file() {
        let mut row_bytes = place(&mut lanes, kind, 0, 2);
        // The software can put the auxiliary inputs after the amplifiers, in the same file.
        let wider = row_bytes + 2 * header.lanes(Kind::Auxiliary).len();
        if kind == Kind::Amplifier && file_size(&shared)? == wider as u64 * rows as u64 {
            row_bytes = wider;
        }
        return Ok(vec![Records::plain(&shared, row_bytes, lanes)?]);
    }
    let mut files = Vec::new();
    for mut lane in lanes {
        let own = format!("{prefix}-{}.dat", lane.name);
        let path = info.with_file_name(&own);
        if own.contains('/') || !path.is_file() {
            fail!(
                Missing,
                "neither {name}.dat nor {own:?} is beside {}", file_name(info);
                "keep the files of a recording together"
            );
        }
        if kind.is_digital() {
            lane.coding = Coding::Bits(u16::MAX);
        }
        files.push(Records::plain(&path, 2, vec![lane])?);
    }
    Ok(files)
}
