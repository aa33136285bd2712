//! What the sweeps of any one decoder have in common.

use anyhow::Result;
use decode::Decoder;
use recording::Grid;
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::drift::protocol_for;
use crate::driver::{Batch, Runner};
use crate::modeller::Modeller;
use crate::settings::{Modelling, Protocol, plain};

/// Hands the experiments on one recording's grid to the runner.
type Plan<'a> =
    &'a dyn Fn(&Grid, &fit::Settings, &experiments::Protocol, &mut Runner) -> Result<()>;

/// The decoder that a sweep varies, with its data and its folds.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Subject {
    /// The decoder to vary.
    #[serde(with = "plain")]
    pub decoder: Decoder,
    /// The data to use, and the settings of decoders.
    #[serde(flatten)]
    pub modelling: Modelling,
    /// The folds.
    #[serde(flatten)]
    pub protocol: Protocol,
}

impl Default for Subject {
    fn default() -> Self {
        Self {
            decoder: Decoder::Msf,
            modelling: Modelling::default(),
            protocol: Protocol::default(),
        }
    }
}

impl Subject {
    pub(super) fn run(&self, batch: &Batch, context: &Context, plan: Plan) -> Result<()> {
        let modeller = Modeller::new(&self.modelling, &[self.decoder], context)?;
        let mut settings = modeller.settings(self.decoder)?;
        settings.pooled = self.protocol.pooled;
        let selection = &self.modelling.selection;
        batch.run(context, |recording, runner| {
            let grid = modeller.grid(recording, &settings)?;
            modeller.record(runner, &grid, &settings);
            let protocol =
                protocol_for(&self.protocol, recording, selection, runner, &context.feedback)?;
            plan(&grid, &settings, &protocol, runner)
        })
    }
}
