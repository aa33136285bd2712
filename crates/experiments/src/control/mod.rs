//! Open-loop adaptive inverse control of stimulation (Li et al. 2014, sections 4 and 5.4).
//!
//! The controller is a kernel decoder from responses to the stimuli that evoked them. Given a
//! target response in their place, it puts out the stimuli that would evoke it.

mod matching;
mod pulses;

use decode::{DecodeOptions, Model};
use fit::{Fitter, Settings};
use recording::{Feedback, Grid, Pulse, Result, fail};

pub use matching::{Matching, Touch};
pub use pulses::Constraints;

/// An inverse model of the plant.
pub struct Controller {
    /// The decoder that turns a natural response into the stimulation that would evoke it.
    pub model: Model,
    /// The site of each of the model's outputs.
    sites: Vec<i64>,
    /// From the model's output to µA.
    gain: f64,
}

impl Controller {
    /// Learns from all steps of a grid whose targets are event trains, named `site<number>`.
    pub fn learn(grid: &Grid, settings: &Settings, feedback: &Feedback) -> Result<Self> {
        let sites = grid
            .targets
            .iter()
            .map(|name| name.strip_prefix("site")?.parse().ok())
            .collect();
        let (Some(sites), true) = (sites, grid.behavior.iter().any(|&amplitude| amplitude > 0.0))
        else {
            fail!(
                Missing,
                "there is no stimulus of positive amplitude to learn from";
                "give amplitudes in µA above 0, on the clock of the responses, and inside --from \
                 and --to"
            );
        };
        let model = Fitter::new(grid, settings)?.fit(&grid.all_steps().into(), feedback)?;
        let output = model
            .decode(grid, grid.all_steps(), DecodeOptions::default(), feedback)?
            .mean;
        // Least squares shrinks a sparse train toward zero, far below the currents that it stands
        // for.
        let stimuli = grid
            .behavior
            .iter()
            .zip(&output)
            .filter(|(given, _)| **given > 0.0);
        let (given, decoded) =
            stimuli.fold((0.0, 0.0), |sums, (given, decoded)| (sums.0 + given, sums.1 + decoded));
        let gain: f64 = given / decoded;
        if !(gain.is_finite() && gain > 0.0) {
            fail!(
                Numerical,
                "the stimuli cannot be decoded from the responses";
                "check that they share a clock, and that --delay covers the response"
            );
        }
        feedback.note(format!(
            "the controller's output is multiplied by {gain:.2}, to give the stimuli their mean \
             amplitude"
        ));
        Ok(Self { model, sites, gain })
    }

    /// The pulses that should evoke the responses of a grid, on its clock. Each is at the middle of
    /// its step.
    pub fn pulses(
        &self,
        target: &Grid,
        constraints: &Constraints,
        feedback: &Feedback,
    ) -> Result<Vec<Pulse>> {
        let output = self
            .model
            .decode(target, target.all_steps(), DecodeOptions::default(), feedback)?
            .mean;
        let timeline = target.timeline;
        let middles =
            recording::Timeline { start: timeline.start - timeline.step / 2.0, ..timeline };
        let peaks = constraints.pulses((output * self.gain).view(), timeline.step);
        if peaks.is_empty() {
            feedback
                .note("no output of the controller reaches --threshold, so there are no pulses");
        }
        let pulse = |peak: pulses::Peak| Pulse {
            time: middles.end(peak.step),
            site: self.sites[peak.site],
            amplitude: peak.amplitude,
        };
        Ok(peaks.into_iter().map(pulse).collect())
    }
}
