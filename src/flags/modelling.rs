//! The flags that select data, shape a model and split folds: the same in every command that fits.

use anyhow::Result;
use decode::{Decoder, Update};
use experiments::{Protocol, Split};
use fit::{DynamicsKind, Settings, State};
use recording::{Electrodes, Feedback, Grid, GridSettings, Recording, Selection};
use serde_json::{Value, json};

use super::adaptive::{self, AdaptiveFlags};
use super::em::{self, EmFlags};
use super::kernel::{self, KernelFlags};
use super::linear::{self, LinearFlags};
use super::parse;

const STATES: [(&str, State); 2] = [("per-target", State::PerTarget), ("joint", State::Joint)];
const DYNAMICS: [(&str, DynamicsKind); 2] =
    [("random-walk", DynamicsKind::RandomWalk), ("fitted", DynamicsKind::Fitted)];
const UPDATES: [(&str, Update); 2] =
    [("published", Update::Published), ("expected", Update::Expected)];

#[derive(clap::Args)]
pub struct DecoderFlag {
    /// The decoder
    #[arg(long, value_name = "D", default_value = "msf", value_parser = parse::decoder())]
    pub decoder: Decoder,
}

#[derive(clap::Args)]
pub struct SpanFlags {
    /// Start of the span to use, on the recording's clock [default: its start]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = parse::time)]
    from: Option<f64>,
    /// End of the span to use [default: the recording's end]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, value_parser = parse::time)]
    to: Option<f64>,
}

impl SpanFlags {
    /// All channels and targets of the span.
    pub fn grid_settings(&self, step: f64) -> GridSettings {
        GridSettings {
            step,
            from: self.from,
            to: self.to,
            ..GridSettings::default()
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Selecting")]
pub struct SelectionFlags {
    /// Electrodes whose spikes are used: 0,3,5-9 or "0 3 5", or none
    #[arg(long, value_name = "LIST", default_value = "all", allow_negative_numbers = true)]
    pub spike_channels: Electrodes,
    /// Electrodes whose field features are used, written in the same way
    #[arg(long, value_name = "LIST", default_value = "all", allow_negative_numbers = true)]
    pub field_channels: Electrodes,
    /// Bands of the field features to use [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    bands: Vec<String>,
    /// Columns of the behavior to decode [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    targets: Vec<String>,
    #[command(flatten)]
    pub span: SpanFlags,
}

impl SelectionFlags {
    pub fn grid_settings(&self, step: f64) -> GridSettings {
        let selection = Selection {
            spike_channels: self.spike_channels.clone(),
            field_channels: self.field_channels.clone(),
            bands: self.bands.clone(),
            targets: self.targets.clone(),
        };
        GridSettings { selection, ..self.span.grid_settings(step) }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Modelling")]
pub struct ModelFlags {
    /// Length of a step, such as 10ms [default: the bin of counts, else 10ms; linear decoders: at
    /// least 50ms]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true, value_parser = parse::positive_duration)]
    step: Option<f64>,
    /// One scalar filter a target, or one filter for all [default: per-target; linear decoders:
    /// joint]
    #[arg(long, value_parser = parse::choice(STATES))]
    state: Option<State>,
    /// A = I, or A and an offset by regression [default: random-walk; linear decoders: fitted]
    #[arg(long, value_parser = parse::choice(DYNAMICS))]
    dynamics: Option<DynamicsKind>,
    /// Take a unit's rate at the predicted mean, or its expectation [default: published; em:
    /// expected]
    #[arg(long, value_parser = parse::choice(UPDATES))]
    update: Option<Update>,
    /// Shrink the fields' noise covariance toward its diagonal, from 0 to 1 [default: only if
    /// nearly singular]
    #[arg(long, value_name = "AMOUNT", allow_negative_numbers = true, value_parser = parse::fraction)]
    shrinkage: Option<f64>,
    #[command(flatten)]
    pub selection: SelectionFlags,
    #[command(flatten)]
    linear: LinearFlags,
    #[command(flatten)]
    adaptive: AdaptiveFlags,
    #[command(flatten)]
    em: EmFlags,
    #[command(flatten)]
    kernel: KernelFlags,
}

impl ModelFlags {
    /// A decoder's own defaults, changed by the flags that were given.
    pub fn settings(&self, decoder: Decoder) -> Result<Settings> {
        let mut settings = Settings::new(decoder);
        settings.state = self.state.unwrap_or(settings.state);
        settings.dynamics = self.dynamics.unwrap_or(settings.dynamics);
        settings.update = self.update.unwrap_or(settings.update);
        settings.shrinkage = self.shrinkage.or(settings.shrinkage);
        settings.linear = self.linear.settings(settings.linear);
        settings.adaptive = self.adaptive.settings(settings.adaptive);
        settings.kernel = self.kernel.settings(settings.kernel);
        if decoder == Decoder::Em {
            settings.em = self.em.settings(settings.em)?;
        }
        Ok(settings)
    }

    pub fn step(&self, recording: &Recording, settings: &Settings) -> f64 {
        self.step
            .or(self.em.step(settings))
            .unwrap_or_else(|| settings.default_step(recording))
    }

    /// The selected data, on the steps of a decoder.
    pub fn grid(
        &self,
        recording: &Recording,
        settings: &Settings,
        feedback: &Feedback,
    ) -> Result<Grid> {
        self.em
            .check_step(settings, self.step(recording, settings), feedback)?;
        let steps = self.selection.grid_settings(self.step(recording, settings));
        Ok(Grid::new(recording, &settings.reading(steps), feedback)?)
    }
}

pub(super) fn name<T: PartialEq>(choices: &[(&'static str, T)], value: T) -> Option<&'static str> {
    choices
        .iter()
        .find(|(_, choice)| *choice == value)
        .map(|(name, _)| *name)
}

/// What the selecting and modelling flags came to, for a sidecar.
pub fn describe(grid: &Grid, settings: &Settings) -> Value {
    let timeline = grid.timeline;
    let described = json!({
        "decoder": settings.decoder.name(),
        "step": timeline.step,
        "state": name(&STATES, settings.state),
        "dynamics": name(&DYNAMICS, settings.dynamics),
        "update": name(&UPDATES, settings.update),
        "from": timeline.start,
        "to": timeline.end(timeline.steps.saturating_sub(1)),
        "targets": grid.targets,
    });
    let described = kernel::describe(settings, described);
    em::describe(settings, linear::describe(settings, adaptive::describe(settings, described)))
}

#[derive(clap::Args)]
#[command(next_help_heading = "Cross-validating")]
pub struct ProtocolFlags {
    /// Contiguous folds
    #[arg(long, value_name = "K", default_value = "20", value_parser = parse::count(2..=1_000_000))]
    folds: usize,
    /// Training time left out on each side of the test fold
    #[arg(long, value_name = "DURATION", default_value = "0.5s", allow_hyphen_values = true)]
    #[arg(value_parser = parse::duration)]
    guard: f64,
    /// Cut folds of equal time, or keep trials whole
    #[arg(long, default_value = "time", value_parser = parse::choice([("time", Split::Time), ("trials", Split::Trials)]))]
    split: Split,
}

impl ProtocolFlags {
    pub fn protocol(&self) -> Protocol {
        Protocol { folds: self.folds, guard: self.guard, split: self.split }
    }
}
