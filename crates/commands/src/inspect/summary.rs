//! What a recording holds, as lines of text or as JSON.

use std::collections::BTreeMap;
use std::path::Path;

use recording::{Channels, Clock, Recording, Span, list, seconds, spans};
use serde_json::{Map, Value, json};

/// The streams of a recording, and the warnings about it.
pub struct Summary<'a> {
    file: &'a Path,
    recording: &'a Recording,
    span: Option<Span>,
    parts: Vec<Part<'a>>,
    warnings: Vec<String>,
}

/// One stream, or the spikes, which have no clock and a row a spike.
struct Part<'a> {
    name: &'static str,
    channels: &'a Channels,
    rows: usize,
    clock: Option<&'a Clock>,
    span: Option<Span>,
}

impl<'a> Summary<'a> {
    pub fn new(file: &'a Path, recording: &'a Recording, warnings: Vec<String>) -> Self {
        let spans = recording.spans();
        let part = |name, channels, rows, clock| {
            let span = spans
                .iter()
                .find(|(other, _)| *other == name)
                .map(|(_, span)| *span);
            Part { name, channels, rows, clock, span }
        };
        let spikes = recording
            .spikes
            .iter()
            .map(|spikes| part("spikes", &spikes.channels, spikes.times.len(), None));
        let voltages = recording
            .voltages()
            .map(|(name, v)| part(name, &v.channels, v.rows, Some(&v.clock)));
        let streams = recording
            .streams()
            .map(|(name, s)| part(name, &s.channels, s.rows(), Some(&s.clock)));
        let parts = spikes.chain(voltages).chain(streams).collect();
        Self {
            file,
            recording,
            span: recording.span(None, None).ok(),
            parts,
            warnings,
        }
    }

    pub fn json(&self) -> Value {
        let mut streams = Map::new();
        for part in &self.parts {
            streams.insert(part.name.to_owned(), part.json());
        }
        let trials = self.recording.trials.as_ref().map(|trials| {
            let columns: Vec<_> = trials.columns.keys().collect();
            json!({"count": trials.start.len(), "columns": columns})
        });
        json!({
            "file": self.file.to_string_lossy(),
            "start": self.span.map(|span| span.start),
            "stop": self.span.map(|span| span.stop),
            "streams": streams,
            "trials": trials,
            "warnings": self.warnings,
            "invalid": self.invalid().into_iter().map(bounds).collect::<Vec<_>>(),
            "observed": self.observed_json(),
        })
    }

    fn invalid(&self) -> Vec<Span> {
        spans::joined(self.recording.invalid.iter().copied())
    }

    /// The stretches of each unit that was not always observed, by its name.
    fn observed(&self) -> Vec<(&str, Vec<Span>)> {
        let Some(spikes) = &self.recording.spikes else { return Vec::new() };
        let mut by_unit: BTreeMap<usize, Vec<Span>> = BTreeMap::new();
        for stretch in &self.recording.observed {
            by_unit
                .entry(stretch.unit as usize)
                .or_default()
                .push(stretch.span);
        }
        let names = &spikes.channels.names;
        by_unit
            .into_iter()
            .map(|(unit, own)| (names[unit].as_str(), spans::joined(own)))
            .collect()
    }

    fn observed_json(&self) -> Map<String, Value> {
        let units = self.observed().into_iter();
        units
            .map(|(name, own)| (name.to_owned(), own.into_iter().map(bounds).collect()))
            .collect()
    }

    /// Units that were observed at the same times share their lines.
    fn observed_lines(&self) -> Vec<String> {
        const MOST_GROUPS: usize = 5;
        let mut groups: Vec<(Vec<Span>, Vec<&str>)> = Vec::new();
        for (name, own) in self.observed() {
            match groups.iter_mut().find(|(shared, _)| *shared == own) {
                Some((_, names)) => names.push(name),
                None => groups.push((own, vec![name])),
            }
        }
        let mut lines = Vec::new();
        for (shared, names) in groups.iter().take(MOST_GROUPS) {
            lines.push(line("observed", &describe(shared)));
            lines.push(line("", &format!("units: {}", list(names))));
        }
        let others: usize = groups
            .iter()
            .skip(MOST_GROUPS)
            .map(|(_, names)| names.len())
            .sum();
        if others > 0 {
            let others = counted(others, "more unit");
            lines.push(line("observed", &format!("{others} at other times, which --json lists")));
        }
        lines
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// The first is the name of the file.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = vec![self.file.display().to_string()];
        if let Some(span) = self.span {
            lines.push(line("span", &format!("{span} ({} s)", seconds(span.length()))));
        }
        lines.extend(self.parts.iter().flat_map(Part::lines));
        if let Some(trials) = &self.recording.trials {
            let count = trials.start.len();
            let columns = list(trials.columns.keys());
            lines.push(line("trials", &format!("{count}; further columns: {columns}")));
        }
        let invalid = self.invalid();
        if !invalid.is_empty() {
            lines.push(line("invalid", &describe(&invalid)));
        }
        lines.extend(self.observed_lines());
        for warning in &self.warnings {
            lines.push(format!("warning: {warning}"));
        }
        lines
    }
}

impl Part<'_> {
    fn rate(&self) -> Option<f64> {
        match self.clock? {
            Clock::Regular { rate, .. } => Some(*rate),
            clock => clock.interval().map(f64::recip),
        }
    }

    fn json(&self) -> Value {
        let (channels, rows) = if self.clock.is_some() {
            ("channels", "samples")
        } else {
            ("units", "spikes")
        };
        json!({
            channels: self.channels.len(),
            rows: self.rows,
            "rate": self.rate(),
            "start": self.span.map(|span| span.start),
            "stop": self.span.map(|span| span.stop),
            "names": self.channels.names,
            "electrodes": self.channels.electrodes,
            "bands": self.channels.distinct_bands(),
        })
    }

    fn lines(&self) -> Vec<String> {
        let (channel, row) = if self.clock.is_some() {
            ("channel", "sample")
        } else {
            ("unit", "spike")
        };
        let mut facts = counted(self.channels.len(), channel);
        if self.channels.electrodes.is_some() {
            facts +=
                &format!(" on {}", counted(self.channels.distinct_electrodes().len(), "electrode"));
        }
        facts += &format!(", {}", counted(self.rows, row));
        facts.extend(
            self.rate()
                .map(|rate| format!(" at {} Hz", (rate * 1e3).round() / 1e3)),
        );
        facts.extend(self.span.map(|span| format!(", {span}")));
        let names = match self.channels.distinct_bands() {
            bands if bands.is_empty() => format!("names: {}", list(&self.channels.names)),
            bands => format!("bands: {}", list(bands)),
        };
        vec![line(self.name, &facts), line("", &names)]
    }
}

fn bounds(span: Span) -> Value {
    json!({"start": span.start, "stop": span.stop})
}

/// The length of some spans that do not overlap, and the first few of them.
fn describe(spans: &[Span]) -> String {
    const SHOWN: usize = 3;
    let length = seconds(spans.iter().map(|span| span.length()).sum());
    let more = if spans.len() > SHOWN { ", …" } else { "" };
    let first = list(spans.iter().take(SHOWN));
    format!("{length} s in {}: {first}{more}", counted(spans.len(), "interval"))
}

/// An indented line, with its text aligned behind the label.
pub fn line(label: &str, text: &str) -> String {
    format!("  {label:<10}{text}")
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
