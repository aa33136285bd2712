//! Runs the stages that a recording's streams allow, and puts their results into it.

use recording::{Feedback, Recording, Result, Voltage, fail};

use crate::settings::{Cleaning, Settings, WidebandSettings};
use crate::{fields, wideband};

/// Turns `wideband` into `spikes` and, unless one was recorded, `lfp`; and `lfp` into `fields`. The
/// other streams are carried over.
pub fn run(recording: Recording, settings: &Settings, feedback: &Feedback) -> Result<Recording> {
    run_with(recording, settings, &Cleaning::default(), feedback)
}

/// [`run`] with further cleaning.
pub fn run_with(
    mut recording: Recording,
    settings: &Settings,
    cleaning: &Cleaning,
    feedback: &Feedback,
) -> Result<Recording> {
    let has_wideband = recording.wideband.is_some();
    let replaced = [
        ("spikes", has_wideband && recording.spikes.take().is_some()),
        ("fields", recording.fields.take().is_some()),
    ];
    if has_wideband {
        keep_span(&mut recording);
    }
    if let Some(wideband) = recording.wideband.take() {
        split(&mut recording, &wideband, &settings.wideband, feedback)?;
    }
    let Some(lfp) = &recording.lfp else {
        fail!(
            Missing,
            "the recording has neither wideband nor lfp";
            "import raw voltage with --wideband or --lfp"
        );
    };
    recording.fields = Some(fields::extract(
        lfp,
        &recording.invalid,
        &recording.railed,
        &settings.fields,
        cleaning,
        feedback,
    )?);
    let uses_later_samples =
        settings.fields.zero_phase || recording.origin.not_causal.contains("lfp");
    mark(&mut recording, "fields", uses_later_samples);
    for (name, _) in replaced.into_iter().filter(|(_, existed)| *existed) {
        feedback.note(format!("the existing {name} stream is replaced in the output"));
    }
    Ok(recording)
}

/// Sets `spikes`, and `lfp` if there is none. Beside a recorded one, `wideband` is often
/// high-passed.
fn split(
    recording: &mut Recording,
    voltage: &Voltage,
    settings: &WidebandSettings,
    feedback: &Feedback,
) -> Result<()> {
    let mut settings = settings.clone();
    if recording.lfp.is_some() {
        // The low-passed voltage is not kept, so its settings must not stop the run.
        let WidebandSettings { lfp_cutoff, lfp_order, lfp_rate, .. } = WidebandSettings::default();
        settings = WidebandSettings { lfp_cutoff, lfp_order, lfp_rate, ..settings };
    }
    let output = wideband::extract(voltage, &recording.invalid, &settings, feedback)?;
    recording.spikes = Some(output.spikes);
    recording.observed = output.observed;
    recording.origin.thresholds = output.thresholds;
    mark(recording, "spikes", settings.zero_phase);
    if recording.lfp.is_some() {
        feedback.note("fields come from the recorded lfp; with --lfp none they come from wideband");
        return Ok(());
    }
    recording.lfp = Some(output.lfp);
    recording.railed = output.railed;
    mark(recording, "lfp", settings.zero_phase);
    Ok(())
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
