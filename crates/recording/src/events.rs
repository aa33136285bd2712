//! Event trains: stimulus times by site and amplitude, kept as `trials` and decoded as one target a
//! site.

use std::collections::BTreeSet;

use ndarray::Array2;

use crate::{Channels, Column, Feedback, Recording, Result, Selection, Timeline, Trials, fail};

/// One stimulus. The amplitude of a current is in µA.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pulse {
    /// Its onset in seconds.
    pub time: f64,
    /// The electrode or the place that was stimulated.
    pub site: i64,
    /// Its strength.
    pub amplitude: f64,
}

impl Trials {
    /// A trial a pulse, each lasting `width` seconds.
    pub fn of_pulses(pulses: &[Pulse], width: f64) -> Self {
        let each = |value: &dyn Fn(&Pulse) -> f64| pulses.iter().map(value).collect::<Vec<_>>();
        let columns = [
            ("site", each(&|pulse| pulse.site as f64)),
            ("amplitude", each(&|pulse| pulse.amplitude)),
        ];
        Self {
            start: each(&|pulse| pulse.time),
            stop: each(&|pulse| pulse.time + width),
            columns: columns
                .into_iter()
                .map(|(name, values)| (name.to_owned(), Column::Numbers(values)))
                .collect(),
        }
    }

    fn event_columns(&self) -> Option<(&[f64], &[f64])> {
        match (self.columns.get("site")?, self.columns.get("amplitude")?) {
            (Column::Numbers(sites), Column::Numbers(amplitudes)) => Some((sites, amplitudes)),
            _ => None,
        }
    }
}

impl Recording {
    /// The stimuli in order of time. A trial with neither site nor amplitude had none.
    pub fn pulses(&self) -> Result<Vec<Pulse>> {
        let found = self
            .trials
            .as_ref()
            .and_then(|trials| Some((&trials.start, trials.event_columns()?)));
        let Some((times, (sites, amplitudes))) = found else {
            fail!(
                Missing,
                "the recording has no stimuli";
                "import them with --trials, from a table with the numeric columns start, stop, \
                 site and amplitude"
            );
        };
        let mut pulses = Vec::new();
        for ((&time, &site), &amplitude) in times.iter().zip(sites).zip(amplitudes) {
            if site.is_nan() && amplitude.is_nan() {
                continue;
            }
            if site as i64 as f64 != site || !amplitude.is_finite() {
                fail!(
                    Malformed,
                    "the stimulus at {time} s has site {site} and amplitude {amplitude}";
                    "give each a whole number as its site and a finite amplitude, or leave both \
                     empty"
                );
            }
            pulses.push(Pulse { time, site: site as i64, amplitude });
        }
        pulses.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok(pulses)
    }
}

/// The sites that are decoded in place of the behavior.
pub(crate) struct EventTargets {
    pulses: Vec<Pulse>,
    sites: Vec<i64>,
    pub channels: Channels,
}

impl EventTargets {
    /// Stimuli are the targets if there is no behavior, or if only sites are asked for.
    pub fn chosen(recording: &Recording, selection: &Selection) -> Result<Option<Self>> {
        let wanted = recording.behavior.as_ref().is_none_or(|behavior| {
            let is_site =
                |name: &String| name.starts_with("site") && !behavior.channels.names.contains(name);
            !selection.targets.is_empty() && selection.targets.iter().all(is_site)
        });
        if !wanted
            || recording
                .trials
                .as_ref()
                .and_then(Trials::event_columns)
                .is_none()
        {
            return Ok(None);
        }
        let pulses = recording.pulses()?;
        let sites: Vec<i64> = pulses
            .iter()
            .map(|pulse| pulse.site)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        let channels = Channels::named(sites.iter().map(|site| format!("site{site}")));
        Ok(Some(Self { pulses, sites, channels }))
    }

    /// [step, target]: the summed amplitude of a site's stimuli in each step (Li et al. 2014,
    /// section 5.3.3).
    pub fn on_steps(
        &self,
        targets: &[usize],
        timeline: Timeline,
        feedback: &Feedback,
    ) -> Array2<f64> {
        feedback.note(
            "the targets are the stimuli in trials: each site's amplitude in its step, and 0 \
                 in other steps",
        );
        let mut values = Array2::zeros((timeline.steps, targets.len()));
        for pulse in &self.pulses {
            let target = targets
                .iter()
                .position(|&target| self.sites[target] == pulse.site);
            if let (Some(step), Some(target)) =
                (timeline.step_of(pulse.time - timeline.start), target)
            {
                values[[step, target]] += pulse.amplitude;
            }
        }
        values
    }
}
