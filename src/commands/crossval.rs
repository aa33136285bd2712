//! `crossval`: cross-validated scores of several decoders on several recordings.

use std::path::{Path, PathBuf};

use anyhow::Result;
use commands::Context;
use decode::Decoder;
use experiments::{Crossval, CrossvalSettings, Trained};
use recording::{Electrodes, Grid, Recording};
use serde_json::json;

use crate::flags::BatchFlags;
use crate::flags::{self, ModelFlags, ProtocolFlags, parse};

/// Score decoders by cross-validation
#[derive(clap::Args)]
#[command(after_help = "Columns, one row a recording, decoder and target:
  recording  the file's name without its extension
  train      with --train, the recording that the decoder was fitted to
  decoder    the decoder; with --adapt, adaptive-msf is labelled adaptive-msf+test-behavior
  target     the column of the behavior
  cc         correlation of decoded with true behavior: the mean over folds
  cc_sem     standard error of that mean
  r2, rmse   coefficient of determination and root mean squared error: means over folds
  fold       with --per-fold, which gives each fold's own scores and no cc_sem
  chance_cc  with --chance, the mean cc of the shifted behavior
  p          with --chance, the p-value of cc among the shifts
  nmse       with --nmse, mean squared error over the target's variance: the mean over folds")]
pub struct Args {
    #[command(flatten)]
    batch: BatchFlags,
    /// Decoders to compare [default: those of ppf,kf,msf that the recording's streams allow]
    #[arg(long, value_name = "D,...", value_delimiter = ',', value_parser = parse::decoder())]
    decoder: Vec<Decoder>,
    /// Fit each decoder once to this recording, and score it on the others; channels and targets
    /// are matched by name
    #[arg(long, value_name = "REC")]
    train: Option<PathBuf>,
    /// Give a row a fold instead of the means
    #[arg(long)]
    per_fold: bool,
    /// Add the normalised mean squared error as the last column
    #[arg(long)]
    nmse: bool,
    /// Let adaptive-msf learn from the behavior of each test step once it is decoded; its rows are
    /// then labelled
    #[arg(long)]
    adapt: bool,
    /// Add the score of N circular time shifts of the behavior, and a p-value
    #[arg(long, value_name = "N", default_value = "0", value_parser = parse::count(0..=1_000_000))]
    chance: usize,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    protocol: ProtocolFlags,
}

impl Args {
    pub fn run(&self, _: &crate::given::Given, context: &Context) -> Result<()> {
        if self.decoder.is_empty() {
            context.feedback.note(
                "scoring the published filters; --decoder auto is slower, but usually more \
                     accurate",
            );
            context.deliver_notes(None);
        }
        if let Some(train) = &self.train {
            return self.run_trained(train, context);
        }
        let protocol = self.protocol.protocol();
        let feedback = &context.feedback;
        self.batch.batch().run(context, |recording, runner| {
            let mut previous: Option<Grid> = None;
            for decoder in self.decoders(recording) {
                let settings = self.settings(decoder)?;
                let step = self.model.step(recording, &settings);
                // The kernel decoder reads other streams than the rest.
                let shares = decoder != Decoder::Kernel;
                let reusable = previous
                    .take()
                    .filter(|grid| shares && grid.timeline.step == step);
                let grid =
                    reusable.map_or_else(|| self.model.grid(recording, &settings, feedback), Ok)?;
                runner.record(crate::flags::describe(&grid, &settings));
                runner.run(&Crossval::new(
                    &grid,
                    &settings,
                    &protocol,
                    self.scoring(context),
                    feedback,
                )?)?;
                previous = shares.then_some(grid);
            }
            Ok(())
        })
    }

    fn settings(&self, decoder: Decoder) -> Result<fit::Settings> {
        let mut settings = self.model.settings(decoder)?;
        settings.adaptive.on_test = self.adapt && decoder == Decoder::AdaptiveMsf;
        Ok(settings)
    }

    fn scoring(&self, context: &Context) -> CrossvalSettings {
        CrossvalSettings {
            per_fold: self.per_fold,
            chance: self.chance,
            nmse: self.nmse,
            seed: context.seed,
        }
    }

    fn run_trained(&self, train: &Path, context: &Context) -> Result<()> {
        let protocol = self.protocol.protocol();
        let feedback = &context.feedback;
        let fitted: Vec<_> = context.with_recording(train, |recording| {
            if self.batch.batch().includes(train) {
                feedback.note(
                    "this recording is both trained on and scored, so its own scores are not \
                         held out",
                );
            }
            let fit = |decoder| {
                let settings = self.settings(decoder)?;
                let grid = self.model.grid(&recording, &settings, feedback)?;
                let model =
                    fit::Fitter::new(&grid, &settings)?.fit(&grid.all_steps().into(), feedback)?;
                let name = self.batch.batch().name_of(train);
                context
                    .record(json!({"train": name, "settings": flags::describe(&grid, &settings)}));
                Ok((settings, grid.targets, Trained { recording: name, model }))
            };
            self.decoders(&recording).into_iter().map(fit).collect()
        })?;
        self.batch
            .batch()
            .run_with(context, &[train.to_owned()], &|recording, runner| {
                fitted.iter().try_for_each(|(settings, targets, trained)| {
                    // The model picks its channels by name, wherever this recording has them.
                    let mut steps = self.model.selection.span.grid_settings(trained.model.step);
                    steps.selection.targets.clone_from(targets);
                    let grid =
                        Grid::new(recording, &trained.model.reading(recording, steps), feedback)?;
                    runner.run(&Crossval::of_trained(
                        &grid,
                        settings,
                        trained,
                        &protocol,
                        self.scoring(context),
                    )?)
                })
            })
    }

    /// `msf` stays when one scale is merely deselected, so that any row of a sweep can be had
    /// again. It is also the one to say what is missing when there is nothing to decode from.
    fn decoders(&self, recording: &Recording) -> Vec<Decoder> {
        if !self.decoder.is_empty() {
            return parse::distinct(&self.decoder);
        }
        let has_spikes = recording.units().is_some_and(|units| !units.is_empty());
        let has_fields = recording
            .fields
            .as_ref()
            .is_some_and(|fields| !fields.channels.is_empty());
        let ppf = has_spikes && self.model.selection.spike_channels != Electrodes::none();
        let kf = has_fields && self.model.selection.field_channels != Electrodes::none();
        let msf = (has_spikes && has_fields) || !(ppf || kf);
        let allowed = [(Decoder::Ppf, ppf), (Decoder::Kf, kf), (Decoder::Msf, msf)];
        allowed
            .into_iter()
            .filter_map(|(decoder, allowed)| allowed.then_some(decoder))
            .collect()
    }
}
