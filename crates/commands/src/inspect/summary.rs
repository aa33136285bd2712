//! What a recording holds, as lines of text or as JSON.

use std::path::Path;

use recording::{Channels, Clock, Recording, Span, list, seconds};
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
        })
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

/// An indented line, with its text aligned behind the label.
pub fn line(label: &str, text: &str) -> String {
    format!("  {label:<10}{text}")
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
