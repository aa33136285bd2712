//! The headers of a `.plx` file, and one pass over the blocks that follow them.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};

use recording::{Feedback, Result, fail};

use crate::fields::{COPY_AGAIN, i32_at, text, u16_at, u64_at, unreadable};
use crate::fragments::Fragments;

const FILE_HEADER: usize = 7504;
const SPIKE_HEADER: usize = 1020;
/// Of an event channel, and of a continuous one.
const OTHER_HEADER: usize = 296;
const BLOCK_HEADER: usize = 16;

/// A continuous channel.
pub(super) struct Channel {
    pub name: String,
    /// The spike channel of the same electrode, from 1, where the file gives it.
    pub spike_channel: Option<i64>,
    /// Microvolts per bit.
    pub scale: f64,
    pub fragments: Fragments,
    /// The first row of each block, and where its samples lie.
    pub blocks: Vec<(usize, u64)>,
}

#[derive(Default)]
pub(super) struct Plx {
    pub version: i32,
    /// How many channels make one electrode: 4 for tetrodes.
    pub trodalness: u8,
    ticks_per_second: f64,
    /// Times, by channel and unit.
    pub spikes: BTreeMap<(u16, u16), Vec<f64>>,
    /// Times and words, by channel.
    pub events: BTreeMap<u16, Vec<(f64, f64)>>,
    pub spike_names: BTreeMap<i32, String>,
    pub event_names: BTreeMap<i32, String>,
    pub channels: BTreeMap<i32, Channel>,
}

impl Plx {
    pub fn read(file: &File, feedback: &Feedback) -> Result<Self> {
        let length = file.metadata().map_err(unreadable)?.len();
        let mut reader = BufReader::with_capacity(1 << 16, file);
        let (mut plx, mut position) = Self::headers(&mut reader, length)?;
        let mut block = [0; BLOCK_HEADER];
        while position + BLOCK_HEADER as u64 <= length {
            reader.read_exact(&mut block).map_err(unreadable)?;
            let samples = usize::from(u16_at(&block, 12)) * usize::from(u16_at(&block, 14));
            let end = position + (BLOCK_HEADER + 2 * samples) as u64;
            if end > length {
                break;
            }
            plx.take(&block, position, samples)?;
            reader
                .seek_relative(2 * samples as i64)
                .map_err(unreadable)?;
            position = end;
        }
        if position < length {
            let left = length - position;
            feedback
                .note(format!("the file is cut short: its last {left} bytes are no whole block"));
        }
        Ok(plx)
    }

    /// Also gives the place of the first block.
    fn headers(reader: &mut impl Read, length: u64) -> Result<(Self, u64)> {
        let mut position = 0;
        let mut next = |count: u32, size: usize| {
            position += u64::from(count) * size as u64;
            if position > length {
                fail!(
                    Malformed,
                    "the file ends within its headers, after {length} bytes";
                    "{COPY_AGAIN}"
                );
            }
            let mut bytes = vec![0; count as usize * size];
            reader.read_exact(&mut bytes).map_err(unreadable)?;
            Ok(bytes)
        };
        let header = next(1, FILE_HEADER)?;
        let version = i32_at(&header, 4);
        let ticks = i32_at(&header, 136);
        if !(100..200).contains(&version) || ticks <= 0 {
            fail!(
                Malformed,
                "the header gives version {version} and a clock of {ticks} Hz";
                "{COPY_AGAIN}"
            );
        }
        let trodalness = if version >= 103 { header[201] } else { 1 };
        let mut plx = Self {
            version,
            trodalness,
            ticks_per_second: ticks.into(),
            ..Self::default()
        };
        for entry in next(i32_at(&header, 140) as u32, SPIKE_HEADER)?.chunks(SPIKE_HEADER) {
            plx.spike_names
                .insert(i32_at(entry, 64), text(&entry[..32]));
        }
        for entry in next(i32_at(&header, 144) as u32, OTHER_HEADER)?.chunks(OTHER_HEADER) {
            plx.event_names
                .insert(i32_at(entry, 32), text(&entry[..32]));
        }
        for entry in next(i32_at(&header, 148) as u32, OTHER_HEADER)?.chunks(OTHER_HEADER) {
            plx.channels
                .insert(i32_at(entry, 32), Channel::new(version, &header, entry));
        }
        Ok((plx, position))
    }

    fn take(&mut self, block: &[u8], position: u64, samples: usize) -> Result<()> {
        let ticks = (u64::from(block[2]) << 32) | (u64_at(block, 4) & 0xffff_ffff);
        let time = ticks as f64 / self.ticks_per_second;
        let number = u16_at(block, 8);
        let unit = u16_at(block, 10);
        match u16_at(block, 0) {
            1 => self.spikes.entry((number, unit)).or_default().push(time),
            4 => self
                .events
                .entry(number)
                .or_default()
                .push((time, unit.into())),
            5 if samples == 0 => {}
            5 => {
                let Some(channel) = self.channels.get_mut(&i32::from(number)) else {
                    fail!(
                        Malformed,
                        "continuous channel {number} has samples, but no header";
                        "{COPY_AGAIN}"
                    );
                };
                channel
                    .blocks
                    .push((channel.fragments.rows, position + BLOCK_HEADER as u64));
                channel.fragments.push(time, samples);
            }
            kind => {
                fail!(
                    Malformed,
                    "the block at byte {position} is of the unknown type {kind}";
                    "{COPY_AGAIN}"
                )
            }
        }
        Ok(())
    }
}

impl Channel {
    fn new(version: i32, header: &[u8], entry: &[u8]) -> Self {
        // Earlier versions have no field for these, which were always the same.
        let preamplifier = if version >= 102 { i32_at(entry, 48) } else { 1000 };
        let millivolts = if version >= 103 { u16_at(header, 206) } else { 5000 };
        let bits = if version >= 103 { header[203] } else { 12 };
        let gain = f64::from(i32_at(entry, 40)) * f64::from(preamplifier);
        let spike_channel = i64::from(i32_at(entry, 52));
        Self {
            name: text(&entry[..32]),
            spike_channel: (version >= 104 && spike_channel > 0).then_some(spike_channel),
            scale: 1e3 * f64::from(millivolts) / (2f64.powi(i32::from(bits) - 1) * gain),
            fragments: Fragments::new(i32_at(entry, 36).into()),
            blocks: Vec::new(),
        }
    }
}
