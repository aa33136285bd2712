//! `inspect`: what a file holds, and what looks wrong with it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use commands::Context;
use formats::import::{self, quote};
use formats::source::{self, Item};
use recording::{Channels, Clock, Recording, Span, list, seconds};
use serde_json::{Map, Value, json};

/// Show what a file holds, and what looks wrong with it
#[derive(clap::Args)]
#[command(after_help = "Warnings are part of the output, and leave the exit status at 0.")]
pub struct Args {
    /// A recording, or a file or folder of any format that `import` reads
    file: PathBuf,
    /// Print one JSON object: file, start, stop, streams, trials and warnings; for other formats
    /// also format, items and command
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(&self, given: &crate::given::Given, context: &Context) -> Result<()> {
        if !import::is_recording(&self.file) {
            return context.show(
                &(context
                    .about(&self.file, || self.describe_foreign(&given.source_details, context))?
                    + "\n"),
            );
        }
        let text = context.with_recording(&self.file, |recording| {
            recording.note_oddities(&context.feedback);
            let summary = Summary::new(&self.file, &recording, context.feedback.take_notes());
            Ok(if self.json {
                format!("{:#}", summary.json())
            } else {
                summary.lines().join("\n")
            })
        })?;
        context.show(&(text + "\n"))
    }

    /// Lists another program's file, and shows what the suggested command would make of it.
    fn describe_foreign(&self, details: &str, context: &Context) -> Result<String> {
        let mut request = context.sources.request().clone();
        let options = request
            .streams
            .values()
            .next()
            .map(|wanted| wanted.options.clone())
            .unwrap_or_default();
        let contents = source::list(&self.file, &options, &context.feedback)?;
        let mut command = format!("msdecode import {}", quote(&self.file.to_string_lossy()));
        for (role, source) in import::suggest(&self.file, &contents) {
            request
                .streams
                .entry(role)
                .or_default()
                .source
                .get_or_insert(source);
        }
        for (role, wanted) in &request.streams {
            command.extend(
                wanted
                    .source
                    .iter()
                    .map(|source| format!(" --{role} {}", quote(source))),
            );
        }
        command += details;
        command += " -o recording.h5";
        let recording = context.read(Some(&self.file), &request);
        match &recording {
            Ok(recording) => recording.note_oddities(&context.feedback),
            Err(error) => context.feedback.note(format!("{error:#}")),
        }
        let recording = recording.unwrap_or_default();
        let summary = Summary::new(&self.file, &recording, context.feedback.take_notes());
        if self.json {
            let mut json = summary.json();
            json["format"] = contents.format.into();
            json["items"] = contents.items.iter().map(item_json).collect();
            json["command"] = command.into();
            return Ok(format!("{json:#}"));
        }
        let mut lines = vec![format!("{}: {}", self.file.display(), contents.format)];
        lines.extend(contents.items.iter().map(item_line));
        lines.extend(["to import it:".to_owned(), format!("  {command}")]);
        lines.extend((!summary.parts.is_empty()).then(|| "which gives:".to_owned()));
        lines.extend(summary.lines().into_iter().skip(1));
        Ok(lines.join("\n"))
    }
}

fn item_json(item: &Item) -> Value {
    json!({"name": item.name, "stream": item.role.map(|role| role.name()), "summary": item.summary, "problem": item.problem})
}

fn item_line(item: &Item) -> String {
    let facts = item
        .problem
        .as_ref()
        .map_or_else(|| item.summary.clone(), |cause| format!("cannot be read: {cause}"));
    line(
        item.role.map_or("", |role| role.name()),
        format!("{}: {facts}", item.name).trim_start_matches(": "),
    )
}

struct Summary<'a> {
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
    fn new(file: &'a Path, recording: &'a Recording, warnings: Vec<String>) -> Self {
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

    fn json(&self) -> Value {
        let trials = self.recording.trials.as_ref();
        json!({
            "file": self.file.to_string_lossy(),
            "start": self.span.map(|span| span.start),
            "stop": self.span.map(|span| span.stop),
            "streams": self.parts.iter().map(|part| (part.name.to_owned(), part.json())).collect::<Map<_, _>>(),
            "trials": trials.map(|t| json!({"count": t.start.len(), "columns": t.columns.keys().collect::<Vec<_>>()})),
            "warnings": self.warnings,
        })
    }

    fn lines(&self) -> Vec<String> {
        let mut lines = vec![self.file.display().to_string()];
        lines.extend(
            self.span
                .map(|span| line("span", &format!("{span} ({} s)", seconds(span.length())))),
        );
        lines.extend(self.parts.iter().flat_map(Part::lines));
        if let Some(trials) = &self.recording.trials {
            lines.push(line(
                "trials",
                &format!(
                    "{}; further columns: {}",
                    trials.start.len(),
                    list(trials.columns.keys())
                ),
            ));
        }
        lines.extend(
            self.warnings
                .iter()
                .map(|warning| format!("warning: {warning}")),
        );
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

fn line(label: &str, text: &str) -> String {
    format!("  {label:<10}{text}")
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
