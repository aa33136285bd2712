//! Modal analysis of a latent model (Abbaspourazad et al. 2021): the table of its modes, and what
//! each predicts.

mod decomposition;
mod evidence;
mod prediction;
mod scoring;

use decode::{Latent, Model};
use recording::{Feedback, Fold, Grid, Result, fail};

pub use self::decomposition::{Decomposition, Mode};
pub(crate) use self::evidence::evidence;
pub(crate) use self::prediction::Predictor;
use crate::table::Row;

/// The modes of one model.
pub struct ModeTable<'a> {
    model: &'a Model,
    latent: Latent,
    decomposition: Decomposition,
}

impl<'a> ModeTable<'a> {
    /// Of an `em` model, or of another model that is one filter.
    pub fn new(model: &'a Model, feedback: &Feedback) -> Result<Self> {
        let Some(latent) = model.as_latent() else {
            fail!(
                    Setting,
                    "this {} model has no single latent state whose modes could be listed",
                    model.decoder.name();
                    "fit it with --decoder em, or with --decoder msf --state joint --dynamics \
                     fitted"
            );
        };
        let decomposition = Decomposition::new(&latent.filter().dynamics.transition, model.step)?;
        let note = |text, applies: fn(&Mode) -> bool| {
            let modes = decomposition
                .modes
                .iter()
                .zip(1..)
                .filter(|(mode, _)| applies(mode));
            feedback.note_names(text, modes.map(|(_, number)| number.to_string()));
        };
        note("these modes grow, so their decay is negative", |mode| mode.decay < 0.0);
        note("these modes neither grow nor decay, so their decay is empty", |mode| {
            mode.decay.is_nan()
        });
        note(
            "these modes change sign at every step, so their frequency is half the rate of steps",
            |mode| !mode.is_complex() && mode.real < 0.0,
        );
        note(
            "these modes have a repeated eigenvalue; its modes are scored together, and divide \
             their share",
            |mode| !mode.is_separate(),
        );
        Ok(Self { model, latent, decomposition })
    }

    /// The columns, and a row a mode.
    pub fn eigenvalues(&self) -> (Vec<String>, Vec<Row>) {
        let row = |(index, mode): (usize, &Mode)| {
            vec![
                (index + 1).into(),
                mode.decay.into(),
                mode.frequency.into(),
                mode.real.into(),
                mode.imaginary.into(),
            ]
        };
        (
            tables::MODES.header(),
            self.decomposition
                .modes
                .iter()
                .enumerate()
                .map(row)
                .collect(),
        )
    }

    /// Names the modes that the recording's halves do not tell from the overlap of windows.
    fn note_overlap(&self, grid: &Grid, predictor: &Predictor, feedback: &Feedback) {
        let protocol = crate::Protocol { folds: 2, ..Default::default() };
        // A recording that is too short to be halved has no evidence either way.
        let (Some(_), Ok(halves)) = (self.latent.filter().features(), protocol.folds_of(grid))
        else {
            return;
        };
        let of_half = |half: &Fold| evidence(grid, predictor.states(), &self.decomposition, half);
        let halves: Vec<Vec<f64>> = halves.iter().map(of_half).collect();
        let is_doubtful = |mode: &usize| {
            let sum: f64 = halves.iter().map(|half| half[*mode]).sum();
            sum / (halves.len() as f64).sqrt() < tables::ENOUGH_EVIDENCE
        };
        let doubtful = (0..self.decomposition.modes.len()).filter(is_doubtful);
        feedback.note_names(
            "these modes add nothing clear to each feature's own autocorrelation, so they may be \
             the overlap of feature windows",
            doubtful.map(|mode| (mode + 1).to_string()),
        );
    }

    /// The same, followed by what each mode predicts in the recording of that name.
    pub fn with_predictions(
        &self,
        name: &str,
        grid: &Grid,
        feedback: &Feedback,
    ) -> Result<(Vec<String>, Vec<Row>)> {
        let modes = &self.decomposition.modes;
        let projectors = modes
            .iter()
            .map(|mode| self.decomposition.projector(mode))
            .collect();
        let predictor = Predictor::new(grid, self.model, &self.latent, projectors, feedback)?;
        let behavior = predictor.behavior()?;
        let spikes = predictor.spikes()?;
        let fields = predictor.fields()?;

        self.note_overlap(grid, &predictor, feedback);

        let (_, mut rows) = self.eigenvalues();
        for ((row, mode), share) in rows.iter_mut().zip(modes).zip(&behavior.share) {
            row.extend([
                name.into(),
                (share * mode.dimension() as f64 / mode.columns.len() as f64).into(),
            ]);
        }
        for scores in [behavior, spikes, fields] {
            for (mode, row) in rows.iter_mut().enumerate() {
                for part in [mode, modes.len()] {
                    row.extend([scores.score[part].into(), scores.chance[part].into()]);
                }
            }
        }
        Ok((tables::MODES.header_with(&[tables::Switch::Recording]), rows))
    }
}
