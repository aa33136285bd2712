//! Where the samples of an NSx file lie, and when they were taken.

use recording::{Clock, Feedback, Result, Span, fail};

use super::header::{COPY_AGAIN, Cursor};
use super::resets::check_segments;

/// A shorter gap between packets, in seconds, is lost samples rather than a pause.
const SHORTEST_PAUSE: f64 = 0.5;

/// What the header says about the packets.
pub(super) struct Layout {
    pub row_bytes: u64,
    pub rate: f64,
    /// Ticks a second of the timestamps.
    pub resolution: f64,
    pub wide: bool,
}

impl Layout {
    fn header_bytes(&self) -> u64 {
        if self.wide { 13 } else { 9 }
    }
}

/// Rows at equal distances in the file.
pub(super) struct Block {
    pub first_row: usize,
    pub offset: u64,
    pub stride: u64,
}

/// The rows between two resets of the clock.
#[derive(Default)]
pub(super) struct Segment {
    pub rows: usize,
    pub blocks: Vec<Block>,
    /// The first row and the time of each stretch in which the rows follow the rate.
    runs: Vec<(usize, f64)>,
}

impl Segment {
    pub fn start(&self) -> f64 {
        self.runs.first().map_or(0.0, |run| run.1)
    }

    pub fn clock(&self, rate: f64) -> Clock {
        if self.runs.len() <= 1 {
            return Clock::Regular { rate, start: self.start() };
        }
        let ends = self.runs.iter().skip(1).map(|run| run.0).chain([self.rows]);
        let mut times = Vec::with_capacity(self.rows);
        for (&(first, start), end) in self.runs.iter().zip(ends) {
            times.extend((0..end - first).map(|row| start + row as f64 / rate));
        }
        Clock::Times(times)
    }

    /// The time between packets in which the rig recorded nothing.
    pub fn pauses(&self, rate: f64) -> Vec<Span> {
        let gaps = self.runs.windows(2).map(|runs| Span {
            start: runs[0].1 + (runs[1].0 - runs[0].0) as f64 / rate,
            stop: runs[1].1,
        });
        gaps.filter(|gap| gap.length() >= SHORTEST_PAUSE).collect()
    }

    /// By how many samples a time is later than the next row is due.
    fn lateness(&self, time: f64, rate: f64) -> Option<f64> {
        self.runs
            .last()
            .map(|&(first, start)| (time - start) * rate - (self.rows - first) as f64)
    }

    fn push(&mut self, time: f64, offset: u64, rows: usize, stride: u64, rate: f64) {
        // A clock that drifts from the nominal rate is thus followed to within a quarter of a
        // sample.
        if self
            .lateness(time, rate)
            .is_none_or(|late| late.abs() > 0.25)
        {
            self.runs.push((self.rows, time));
        }
        let continues = |last: &Block| {
            last.stride == stride
                && last.offset + (self.rows - last.first_row) as u64 * stride == offset
        };
        if !self.blocks.last().is_some_and(continues) {
            self.blocks
                .push(Block { first_row: self.rows, offset, stride });
        }
        self.rows += rows;
    }
}

/// Specification 2.1 has no packets: rows fill the rest of the file, from time 0.
pub(super) fn bare(
    cursor: &mut Cursor,
    layout: &Layout,
    feedback: &Feedback,
) -> Result<Vec<Segment>> {
    let offset = cursor.position;
    let bytes = cursor.left();
    let over = bytes % layout.row_bytes;
    if over > 0 && bytes > 9 {
        let packet = cursor.record::<9>()?;
        if packet.0[0] == 1
            && u64::from(packet.u32(5)).checked_mul(layout.row_bytes) == Some(bytes - 9)
        {
            fail!(
                Malformed,
                "the file is malformed: its header is of specification 2.1, but its data are a \
                 packet of 2.2, and no whole number of samples";
                "write it again in one specification"
            );
        }
    }
    if over > 0 {
        feedback
            .note(format!("the NSx file is cut short: its last {over} bytes are no whole sample"));
    }
    let mut segment = Segment::default();
    segment.push(0.0, offset, (bytes / layout.row_bytes) as usize, layout.row_bytes, layout.rate);
    Ok(vec![segment])
}

/// Walks through the packets of specifications 2.2 and later: the byte 1, a timestamp, a count, and
/// that many rows.
pub(super) fn scan(
    cursor: &mut Cursor,
    layout: &Layout,
    feedback: &Feedback,
) -> Result<Vec<Segment>> {
    let header_bytes = layout.header_bytes();
    let mut segments = Vec::new();
    let mut segment = Segment::default();
    while cursor.left() >= header_bytes + layout.row_bytes {
        if cursor.record::<1>()?.0 != [1] {
            fail!(
                Malformed,
                "no data packet begins at byte {}, where one is due", cursor.position - 1;
                "{COPY_AGAIN}"
            );
        }
        let time = cursor.timestamp(layout.wide)? as f64 / layout.resolution;
        let stated = cursor.record::<4>()?.u32(0).into();
        let rows = rows_present(cursor, stated, layout, feedback)?;
        if rows == 0 {
            continue;
        }
        if segment
            .lateness(time, layout.rate)
            .is_some_and(|late| late < -0.999)
        {
            segments.push(std::mem::take(&mut segment));
            check_segments(segments.len())?;
        }
        // With the precision time protocol each row is a packet, and all of them make one block.
        let stride = layout.row_bytes + if rows == 1 { header_bytes } else { 0 };
        segment.push(time, cursor.position, rows as usize, stride, layout.rate);
        cursor.skip(rows * layout.row_bytes)?;
        if rows != stated {
            cursor.skip(cursor.left())?;
        }
    }
    if cursor.left() > 0 {
        feedback.note(format!(
            "the NSx file is cut short: its last {} bytes hold no whole sample",
            cursor.left()
        ));
    }
    // Synchronising two processors leaves one sample before the clock restarts.
    let resets = segments.len();
    segments.retain(|segment| segment.rows > 1);
    if segments.len() < resets {
        feedback.note("a lone sample before a reset of the clock is left out");
    }
    segments.push(segment);
    Ok(segments)
}

/// Whether a packet comes next, and not samples whose first byte happens to be a packet's mark.
fn packet_follows(cursor: &Cursor, layout: &Layout) -> Result<bool> {
    let is_marked = |ahead| {
        cursor
            .peek(ahead)
            .map(|mark| mark.is_some_and(|mark| mark.0 == [1]))
    };
    let header_bytes = layout.header_bytes();
    let Some(count) = cursor.peek::<4>(header_bytes - 4)? else {
        return Ok(false);
    };
    if !is_marked(0)? {
        return Ok(false);
    }
    // A header has an odd number of bytes, so whole rows cannot fill the file both with and without
    // one.
    if (cursor.left() - header_bytes).is_multiple_of(layout.row_bytes) {
        return Ok(true);
    }
    is_marked(header_bytes + u64::from(count.u32(0)) * layout.row_bytes)
}

/// The count is written when a packet is closed, so it is 0 after a crash, and too large in a
/// partial copy.
fn rows_present(
    cursor: &mut Cursor,
    stated: u64,
    layout: &Layout,
    feedback: &Feedback,
) -> Result<u64> {
    let room = cursor.left() / layout.row_bytes;
    if stated > room {
        feedback.note(format!(
            "the NSx file is cut short: its last packet has {room} of {stated} samples"
        ));
        return Ok(room);
    }
    if stated == 0 && room > 0 && !packet_follows(cursor, layout)? {
        feedback.note(format!(
            "the NSx file was not closed: the {room} samples after its last packet header are read"
        ));
        return Ok(room);
    }
    Ok(stated)
}
