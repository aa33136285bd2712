//! A recording on steps of equal length: what every decoder is fitted to and run on.

use std::ops::Range;

use ndarray::{Array2, Axis};

use crate::events::EventTargets;
use crate::unobserved::gaps;
use crate::{ChannelSet, Channels, Counts, EDGE, Features, Feedback, MAX_VALUES};
use crate::{Recording, Result, Selection, Steps, Timeline, Trials};
use crate::{coverage, fail, resample};

/// Which part of a recording is put on a grid, and on which steps.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GridSettings {
    /// Seconds.
    pub step: f64,
    /// The start of the span; `None` is that of the recording.
    pub from: Option<f64>,
    /// Its end, likewise.
    pub to: Option<f64>,
    /// The channels and targets.
    pub selection: Selection,
    /// Keep the time of each spike beside the counts.
    pub spike_times: bool,
    /// Take the samples of `lfp`, where there is one, as the grid's fields.
    pub lfp: bool,
}

/// Spikes, fields and behavior on the same steps.
#[derive(Clone, Debug)]
pub struct Grid {
    /// The steps.
    pub timeline: Timeline,
    /// The selected units.
    pub spikes: Counts,
    /// The selected field features.
    pub fields: Features,
    /// The names of the columns of the behavior.
    pub targets: Vec<String>,
    /// [step, target], with NaN where missing.
    pub behavior: Array2<f64>,
    /// The recording's trials, on its own clock.
    pub trials: Option<Trials>,
    /// The steps that are invalid or were not observed. They hold no activity and no behavior, and
    /// a decoder starts afresh after them.
    pub invalid: Steps,
    /// Whether equal electrode numbers of spikes and fields mean the same electrode.
    pub shares_electrodes: bool,
}

impl Grid {
    /// Puts the selected part of a recording on steps.
    pub fn new(
        recording: &Recording,
        settings: &GridSettings,
        feedback: &Feedback,
    ) -> Result<Self> {
        let none = Channels::default();
        let selection = &settings.selection;
        let unit_channels = recording.units().unwrap_or(&none);
        let lfp = recording.lfp.as_ref().filter(|_| settings.lfp);
        let field_channels = recording
            .fields
            .as_ref()
            .map_or(&none, |fields| &fields.channels);
        let (field_stream, field_channels) =
            lfp.map_or(("fields", field_channels), |lfp| ("lfp", &lfp.channels));
        let events = EventTargets::chosen(recording, selection)?;
        let behavior_channels = recording
            .behavior
            .as_ref()
            .map_or(&none, |behavior| &behavior.channels);
        let target_channels = events
            .as_ref()
            .map_or(behavior_channels, |events| &events.channels);
        let units = selection
            .spike_channels
            .choose("--spike-channels", unit_channels)?;
        let features = selection.features(field_channels)?;
        let targets = selection.target_columns(target_channels)?;
        let used = [("spikes", &units), (field_stream, &features)]
            .into_iter()
            .filter(|(_, chosen)| !chosen.is_empty());
        feedback.note_names(
            "zero-phase filtering has used later samples, so decoding from these streams is not \
             causal",
            used.map(|(name, _)| name)
                .filter(|name| recording.origin.not_causal.contains(name)),
        );

        let span = recording.span_read(settings.from, settings.to, settings.lfp)?;
        if settings.from.is_some_and(|from| from < span.start - EDGE)
            || settings.to.is_some_and(|to| to > span.stop + EDGE)
        {
            feedback.note(format!("--from or --to lies outside the recording; {span} is used"));
        }
        let timeline = Timeline::new(span, settings.step)?;
        let in_use = ChannelSet {
            units: units.clone(),
            features: if lfp.is_some() { Vec::new() } else { features.clone() },
        };
        let columns = if events.is_some() { &[] } else { targets.as_slice() };
        recording.note_oddities_of(&in_use, columns, span, feedback);
        if timeline.steps.saturating_mul(targets.len()) > MAX_VALUES {
            fail!(
                TooLarge,
                "{} steps of {} targets are more than the limit of {MAX_VALUES} values",
                timeline.steps,
                targets.len();
                "choose fewer --targets, or narrow the span with --from and --to"
            );
        }
        let spikes = match (&recording.spikes, &recording.counts) {
            (Some(spikes), counts) => {
                if counts.is_some() {
                    feedback
                        .note("the recording has both spikes and counts; the spike times are used");
                }
                let mut counted = resample::count_spikes(spikes, timeline);
                counted.times = settings
                    .spike_times
                    .then(|| resample::spike_times(spikes, timeline));
                resample::keep_observed(counted, &recording.observed, timeline)
            }
            (None, Some(counts)) => resample::add_bins(counts, timeline, feedback)?,
            (None, None) => {
                Counts::new(Channels::default(), timeline.steps, Vec::new(), Vec::new())
            }
        };
        spikes.note_gaps(&units, feedback);
        let unobserved = recording.unobserved();
        let mut grid = Grid {
            timeline,
            invalid: Steps::default(),
            spikes: if units.len() == spikes.channels.len() {
                spikes
            } else {
                spikes.subset(&units)
            },
            fields: match (lfp, &recording.fields) {
                (Some(lfp), _) => resample::place_voltage(lfp, &features, timeline)?,
                (None, Some(fields)) => resample::place_fields(fields, &features, timeline),
                (None, None) => Features::default(),
            },
            targets: target_channels.names_of(&targets),
            behavior: match (&events, &recording.behavior) {
                (Some(events), _) => events.on_steps(&targets, timeline, feedback),
                (None, Some(behavior)) => {
                    resample::interpolate(behavior, &targets, timeline, &recording.invalid)
                }
                (None, None) => Array2::zeros((timeline.steps, 0)),
            },
            trials: recording.trials.clone(),
            shares_electrodes: unit_channels.electrodes.is_some()
                && field_channels.electrodes.is_some(),
        };
        grid.invalidate(unobserved.iter().map(|&span| timeline.steps_touching(span)));
        let pauses = recording
            .fields
            .iter()
            .filter(|_| lfp.is_none())
            .flat_map(|fields| gaps(&[fields]));
        let pauses = grid.valid(&Steps::of_ranges(pauses.map(|pause| timeline.steps_in(pause))));
        let unscored = if recording.units().is_none() {
            pauses.clone()
        } else {
            Steps::default()
        };
        coverage::note(recording, settings, span, &grid, [&pauses, &unscored], feedback);
        // A filter of fields alone predicts through a pause, but that is no test of it.
        for step in unscored.iter() {
            grid.behavior.row_mut(step).fill(f64::NAN);
        }
        Ok(grid)
    }

    /// Those of some steps that are not invalid.
    pub fn valid(&self, steps: &Steps) -> Steps {
        steps.minus(&self.invalid)
    }

    /// Adds invalid steps, and removes all that they hold.
    pub fn invalidate(&mut self, steps: impl IntoIterator<Item = Range<usize>>) {
        let all = Steps::of_ranges(steps.into_iter().chain(self.invalid.ranges().to_vec()));
        self.invalid = all.moved(0, self.timeline.steps);
        if self.invalid.count() == 0 {
            return;
        }
        let kept = |step: usize| (!self.invalid.contains(step)).then_some(step);
        let sources: Vec<_> = self.all_steps().map(kept).collect();
        self.spikes = self.spikes.rearranged(&sources, self.timeline.step);
        self.fields = self.fields.placed(kept);
        for step in self.invalid.iter() {
            self.behavior.row_mut(step).fill(f64::NAN);
        }
    }

    /// From the first step to the last.
    pub fn all_steps(&self) -> Range<usize> {
        0..self.timeline.steps
    }

    /// Every unit and every feature.
    pub fn all_channels(&self) -> ChannelSet {
        ChannelSet {
            units: (0..self.spikes.channels.len()).collect(),
            features: (0..self.fields.channels.len()).collect(),
        }
    }

    /// The units and the features on some electrodes, electrode by electrode.
    pub fn channels_on(&self, spike_electrodes: &[i64], field_electrodes: &[i64]) -> ChannelSet {
        let on = |channels: &Channels, electrodes: &[i64]| {
            electrodes
                .iter()
                .flat_map(|&e| channels.on_electrode(e))
                .collect()
        };
        ChannelSet {
            units: on(&self.spikes.channels, spike_electrodes),
            features: on(&self.fields.channels, field_electrodes),
        }
    }

    /// The same steps and behavior with some of the channels.
    pub fn subset(&self, channels: &ChannelSet) -> Grid {
        Grid {
            spikes: self.spikes.subset(&channels.units),
            fields: self.fields.subset(&channels.features),
            targets: self.targets.clone(),
            behavior: self.behavior.clone(),
            trials: self.trials.clone(),
            invalid: self.invalid.clone(),
            ..*self
        }
    }

    /// Moves the behavior later by some steps, around the end. The step after the seam becomes
    /// missing, so that the jump there is not taken for movement.
    pub fn rotate_behavior(&mut self, shift: usize) {
        let steps = self.timeline.steps;
        let order: Vec<usize> = (0..steps)
            .map(|step| (step + steps - shift % steps) % steps)
            .collect();
        self.behavior = self.behavior.select(Axis(0), &order);
        self.behavior.row_mut(shift % steps).fill(f64::NAN);
    }
}
