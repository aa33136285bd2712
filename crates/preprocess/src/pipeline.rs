//! Runs the stages that a recording's streams allow, and puts their results into it.

use recording::{Feedback, Recording, Result, Voltage, fail};

use crate::{Settings, WidebandSettings, fields, wideband};

/// Turns `wideband` into `spikes` and `lfp`, and `lfp` into `fields`. The other streams are carried
/// over.
pub fn run(
    mut recording: Recording,
    settings: &Settings,
    feedback: &Feedback,
) -> Result<Recording> {
    let has_wideband = recording.wideband.is_some();
    let replaced = [
        ("spikes", has_wideband && recording.spikes.take().is_some()),
        ("lfp", has_wideband && recording.lfp.take().is_some()),
        ("fields", recording.fields.take().is_some()),
    ];
    if has_wideband {
        keep_span(&mut recording);
    }
    let railed = match recording.wideband.take() {
        Some(wideband) => split(&mut recording, &wideband, &settings.wideband, feedback)?,
        None => Vec::new(),
    };
    let Some(lfp) = &recording.lfp else {
        fail!(
            Missing,
            "the recording has neither wideband nor lfp";
            "import raw voltage with --wideband or --lfp"
        );
    };
    recording.fields =
        Some(fields::extract(lfp, &recording.invalid, &railed, &settings.fields, feedback)?);
    let uses_later_samples =
        settings.fields.zero_phase || recording.origin.not_causal.contains("lfp");
    mark(&mut recording, "fields", uses_later_samples);
    for (name, _) in replaced.into_iter().filter(|(_, existed)| *existed) {
        feedback.note(format!("the existing {name} stream is replaced in the output"));
    }
    Ok(recording)
}

/// Sets `spikes` and `lfp`, and returns the channels that are flat or saturated.
fn split(
    recording: &mut Recording,
    voltage: &Voltage,
    settings: &WidebandSettings,
    feedback: &Feedback,
) -> Result<Vec<usize>> {
    let output = wideband::extract(voltage, &recording.invalid, settings, feedback)?;
    recording.spikes = Some(output.spikes);
    recording.observed = output.observed;
    recording.lfp = Some(output.lfp);
    recording.origin.thresholds = output.thresholds;
    mark(recording, "spikes", settings.zero_phase);
    mark(recording, "lfp", settings.zero_phase);
    Ok(output.railed)
}

/// Records the span that the streams share now, which would otherwise shrink to the first and last
/// crossing.
fn keep_span(recording: &mut Recording) {
    let spans = recording.spans();
    let start = recording
        .start
        .or(spans.iter().map(|(_, span)| span.start).reduce(f64::max));
    let stop = recording
        .stop
        .or(spans.iter().map(|(_, span)| span.stop).reduce(f64::min));
    if start < stop {
        recording.start = start;
        recording.stop = stop;
    }
}

fn mark(recording: &mut Recording, stream: &'static str, uses_later_samples: bool) {
    match uses_later_samples {
        true => recording.origin.not_causal.insert(stream),
        false => recording.origin.not_causal.remove(stream),
    };
}
