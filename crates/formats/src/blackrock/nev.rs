//! NEV files: spikes by electrode and unit, and the words of the digital input.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use numerics::stats;
use recording::{
    Channels, Column, ErrorKind, Feedback, Result, Span, Spikes, fail, list as listed,
};

use super::header::{COPY_AGAIN, Cursor};
use super::resets::{check_segments, segment_prefixes};
use crate::contents::{Contents, Data, Item, Options, Role};

/// An analog input has 152,592.547 nV a bit (5 V over 32,767), of which the header's 16 bits keep
/// this much.
const ANALOG_OVERFLOW: u16 = 21516;

/// Packets of different electrodes may be a little out of order. Further back than this, in
/// seconds, is a reset.
const DISORDER: f64 = 0.1;

/// The packet that tells of the recording itself, and its reasons. The fourth, 0, is a start.
const RECORDING_EVENT: u16 = 0xfff9;
const STOP: u16 = 1;
const PAUSE: u16 = 2;
const RESUME: u16 = 3;

/// The bit of a digital packet's reason that marks a byte from the serial port.
const SERIAL: u8 = 0x80;

const LABELS: [&str; 3] = ["unsorted", "sorted", "noise"];

pub(super) fn recognises(head: &[u8]) -> bool {
    head.starts_with(b"NEURALEV") || head.starts_with(b"BREVENTS")
}

pub(super) struct Header {
    version: String,
    wide: bool,
    packet_bytes: u64,
    resolution: f64,
    /// Microvolts a bit, by electrode.
    pub gains: BTreeMap<u16, f64>,
    analog: BTreeSet<u16>,
}

impl Header {
    pub fn read(cursor: &mut Cursor) -> Result<Self> {
        let basic = cursor.record::<336>()?;
        let version = basic.version()?;
        let resolution = basic.resolution(20)?;
        let packet_bytes = basic.u32(16).into();
        let wide = basic.0[8] >= 3;
        if !(if wide { 14 } else { 10 }..=1 << 16).contains(&packet_bytes) {
            fail!(
                Malformed,
                "the header gives packets a size of {packet_bytes} bytes";
                "{COPY_AGAIN}"
            );
        }
        cursor.check_headers(basic.u32(12), basic.u32(332), 32)?;
        let mut gains = BTreeMap::new();
        let mut analog = BTreeSet::new();
        for _ in 0..basic.u32(332) {
            let entry = cursor.record::<32>()?;
            let electrode = entry.u16(8);
            let nanovolts = entry.u16(12);
            match &entry.0[..8] {
                b"NEUEVWAV" if nanovolts == ANALOG_OVERFLOW => {
                    gains.insert(electrode, 152.592547);
                    analog.insert(electrode);
                }
                b"NEUEVWAV" if nanovolts > 0 => {
                    _ = gains.insert(electrode, f64::from(nanovolts) / 1e3)
                }
                b"NEUEVLBL" if entry.text(10, 16).starts_with("ainp") => {
                    _ = analog.insert(electrode)
                }
                _ => {}
            }
        }
        Ok(Self { version, wide, packet_bytes, resolution, gains, analog })
    }
}

struct Spike {
    time: f64,
    electrode: u16,
    unit: u8,
}

impl Spike {
    fn label(&self) -> &'static str {
        match self.unit {
            0 => "unsorted",
            255 => "noise",
            _ => "sorted",
        }
    }
}

#[derive(Default)]
struct Segment {
    spikes: Vec<Spike>,
    /// Threshold crossings of the analog inputs.
    crossings: Vec<Spike>,
    digital: Vec<(f64, f64)>,
    serial: Vec<(f64, f64)>,
    /// How many packets are comments, video frames and the like.
    annotations: usize,
    pauses: Vec<Span>,
    paused_since: Option<f64>,
}

impl Segment {
    /// A pause that never ends is the end of the segment.
    fn take_recording_event(&mut self, time: f64, reason: u16) {
        match reason {
            STOP | PAUSE => _ = self.paused_since.get_or_insert(time),
            0 | RESUME => {
                let start = self.paused_since.take().filter(|&start| start < time);
                self.pauses
                    .extend(start.map(|start| Span { start, stop: time }));
            }
            _ => {}
        }
    }
}

pub(super) fn list(path: &Path, options: &Options, feedback: &Feedback) -> Result<Contents> {
    let mut cursor = Cursor::open(path)?;
    let header = Header::read(&mut cursor)?;
    let segments = read_packets(&mut cursor, &header)?;
    if cursor.left() > 0 {
        feedback.note(format!(
            "the NEV file is cut short: its last {} bytes are no whole packet",
            cursor.left()
        ));
    }
    let mut items = Vec::new();
    for (prefix, segment) in segment_prefixes(segments.len(), feedback)
        .iter()
        .zip(segments)
    {
        let name = format!("{prefix}spikes");
        let spikes = if segment.spikes.is_empty() {
            let cause = format!(
                "the NEV file holds no spikes, and {} digital events",
                segment.digital.len() + segment.serial.len()
            );
            let help = "import the wideband file (.ns5 or .ns6), in which `msdecode preprocess` \
                     finds spikes";
            Item::unreadable(name, ErrorKind::Missing.because(cause, help))
        } else {
            spike_item(name, segment.spikes, &segment.pauses, options)
        };
        items.push(spikes.with_role(Role::Spikes));
        if !segment.crossings.is_empty() {
            items.push(spike_item(
                format!("{prefix}analog_crossings"),
                segment.crossings,
                &segment.pauses,
                options,
            ));
        }
        if !segment.digital.is_empty() {
            items.push(digital_item(format!("{prefix}digital"), "digital events", segment.digital));
        }
        if !segment.serial.is_empty() {
            items.push(digital_item(format!("{prefix}serial"), "serial bytes", segment.serial));
        }
        if segment.annotations > 0 {
            items.push(annotations_item(prefix, segment.annotations));
        }
    }
    Ok(Contents {
        format: format!("Blackrock NEV {}", header.version),
        items,
        files: Vec::new(),
    })
}

fn read_packets(cursor: &mut Cursor, header: &Header) -> Result<Vec<Segment>> {
    let (last_electrode, continuation) =
        if header.wide { (10_000, u64::MAX) } else { (2048, u32::MAX.into()) };
    let mut segments = Vec::new();
    let mut segment = Segment::default();
    let mut previous = 0.0;
    while cursor.left() >= header.packet_bytes {
        let end = cursor.position + header.packet_bytes;
        let ticks = cursor.timestamp(header.wide)?;
        let packet = cursor.record::<6>()?;
        cursor.skip(end - cursor.position)?;
        let time = ticks as f64 / header.resolution;
        let electrode = packet.u16(0);
        if ticks != continuation && electrode == RECORDING_EVENT {
            segment.take_recording_event(time, packet.u16(2));
        } else if ticks != continuation && electrode > last_electrode {
            segment.annotations += 1;
        }
        // Comments, video frames and the like are written late, so their times say nothing of the
        // clock.
        if ticks == continuation || electrode > last_electrode {
            continue;
        }
        if time < previous - DISORDER {
            segments.push(std::mem::take(&mut segment));
            check_segments(segments.len())?;
        }
        previous = time;
        let spike = Spike { time, electrode, unit: packet.0[2] };
        match electrode {
            0 if packet.0[2] & SERIAL != 0 => segment.serial.push((time, packet.u16(4).into())),
            0 => segment.digital.push((time, packet.u16(4).into())),
            _ if header.analog.contains(&electrode) => segment.crossings.push(spike),
            _ => segment.spikes.push(spike),
        }
    }
    segments.push(segment);
    Ok(segments)
}

fn span(times: impl Iterator<Item = f64>) -> Span {
    let (start, stop) = stats::range(times).unwrap_or_default();
    Span { start, stop }
}

fn spike_item(name: String, spikes: Vec<Spike>, pauses: &[Span], options: &Options) -> Item {
    let summary = format!(
        "{} spikes of {} units, {}",
        spikes.len(),
        units(spikes.iter()).len(),
        span(spikes.iter().map(|spike| spike.time))
    );
    let labels = options
        .labels
        .clone()
        .unwrap_or_else(|| vec!["unsorted".into(), "sorted".into()]);
    let length = spikes.len();
    let known = recording::spans::joined(pauses.iter().copied());
    Item::new(name, summary, move |feedback| {
        note_pauses(&spikes, &known, feedback);
        select(&spikes, &labels, feedback).map(Data::Spikes)
    })
    .with_invalid(pauses)
    .with_length(length)
}

/// Each pair of electrode and unit, with its place among them.
fn units<'a>(spikes: impl Iterator<Item = &'a Spike>) -> BTreeMap<(u16, u8), u32> {
    let mut pairs = BTreeSet::new();
    pairs.extend(spikes.map(|spike| (spike.electrode, spike.unit)));
    pairs.into_iter().zip(0..).collect()
}

fn select(spikes: &[Spike], labels: &[String], feedback: &Feedback) -> Result<Spikes> {
    if let Some(label) = labels
        .iter()
        .find(|label| !LABELS.iter().any(|known| label.eq_ignore_ascii_case(known)))
    {
        fail!(Setting, "a NEV file has no label `{label}`"; "--labels takes {}", listed(LABELS));
    }
    let (kept, dropped): (Vec<&Spike>, Vec<&Spike>) = spikes.iter().partition(|spike| {
        labels
            .iter()
            .any(|label| label.eq_ignore_ascii_case(spike.label()))
    });
    let others = listed(
        dropped
            .iter()
            .map(|spike| spike.label())
            .collect::<BTreeSet<_>>(),
    );
    if kept.is_empty() {
        fail!(
            Missing,
            "no spike is labelled {}", labels.join(" or ");
            "--labels can keep what there is: {others}"
        );
    }
    if !dropped.is_empty() {
        let dropped = dropped.len();
        let all = spikes.len();
        feedback.note(format!(
            "{dropped} of {all} spikes are left out, as {others}; --labels chooses which to keep"
        ));
    }
    let units = units(kept.iter().copied());
    Ok(Spikes {
        times: kept.iter().map(|spike| spike.time).collect(),
        units: kept
            .iter()
            .map(|spike| units[&(spike.electrode, spike.unit)])
            .collect(),
        channels: Channels {
            electrodes: Some(
                units
                    .keys()
                    .map(|&(electrode, _)| electrode.into())
                    .collect(),
            ),
            ..Channels::named(
                units
                    .keys()
                    .map(|(electrode, unit)| format!("e{electrode}.u{unit}")),
            )
        },
    })
}

/// A pause that no event marks would pass for silence: over a second in which hundreds
/// were due.
fn note_pauses(spikes: &[Spike], known: &[Span], feedback: &Feedback) {
    let usual = span(spikes.iter().map(|spike| spike.time)).length() / spikes.len() as f64;
    let gaps = spikes
        .windows(2)
        .map(|pair| Span { start: pair[0].time, stop: pair[1].time });
    let pauses = gaps
        .filter(|gap| gap.length() > (200.0 * usual).max(1.0))
        .filter(|gap| !recording::spans::touch(known, *gap))
        .map(|gap| gap.to_string());
    feedback.note_names(
        "no electrode has spikes, as if the recording was paused (see --invalid)",
        pauses,
    );
}

fn annotations_item(prefix: &str, packets: usize) -> Item {
    let cause = format!("{packets} packets are comments, video frames, tracking or logs");
    let help = "export them as a table with Blackrock's tools";
    Item::unreadable(format!("{prefix}annotations"), ErrorKind::Malformed.because(cause, help))
}

fn digital_item(name: String, kind: &str, events: Vec<(f64, f64)>) -> Item {
    let summary = format!("{} {kind}, {}", events.len(), span(events.iter().map(|event| event.0)));
    Item::new(name, summary, move |_| {
        let (times, values) = events.iter().copied().unzip();
        Ok(Data::Table(vec![
            ("time".into(), Column::Numbers(times)),
            ("value".into(), Column::Numbers(values)),
        ]))
    })
}
