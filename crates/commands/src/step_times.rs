//! `step-times`, for scripts/bench: how long single steps of the adaptive filter take.

use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use decode::adaptive::{Adaptive, AdaptiveFilter};
use decode::{Body, Decoder};
use fit::{Fitter, Settings, State};
use recording::{Grid, GridSettings, fail};

use crate::context::Context;
use crate::table::Rows;

const STEP: f64 = 0.005;
const QUANTILES: [f64; 4] = [0.5, 0.99, 0.999, 1.0];

/// Times each step on a saved closed-loop run, and gives quantiles in microseconds.
pub fn run(recording: &Path, output: Option<&Path>, context: &Context) -> Result<()> {
    context.begin("step-times", &())?;
    let mut table = context.table(output, &[recording])?;
    let mut times = context.with_recording(recording, |recording| {
        let mut steps = GridSettings { step: STEP, ..GridSettings::default() };
        steps.selection.targets = vec!["intended_vx".to_owned(), "intended_vy".to_owned()];
        let grid = Grid::new(&recording, &steps, &context.feedback)?;
        let mut settings = Settings::new(Decoder::AdaptiveMsf);
        settings.state = State::Joint;
        let model =
            Fitter::new(&grid, &settings)?.fit(&grid.all_steps().into(), &context.feedback)?;
        Ok(if let Body::Adaptive(body) = &model.body {
            replay(body, &grid)?
        } else {
            Vec::new()
        })
    })?;
    times.sort_by(f64::total_cmp);
    let mut rows = Rows::default();
    for quantile in QUANTILES {
        let time = times.get(((quantile * times.len() as f64).ceil() as usize).saturating_sub(1));
        rows.row(&[quantile.into(), time.copied().unwrap_or(f64::NAN).into(), times.len().into()])?;
    }
    table.write(&tables::STEP_TIMES.header(), rows)?;
    table.finish()
}

/// The microseconds that each step takes to decode and to learn from, including one reading of the
/// clock.
fn replay(body: &Adaptive, grid: &Grid) -> recording::Result<Vec<f64>> {
    let start = &body.filters[0];
    let units = grid.spikes.channels.len();
    let features = grid.fields.channels.len();
    let kept = (
        start.spikes.as_ref().map_or(0, |s| s.names.len()),
        start.fields.as_ref().map_or(0, |f| f.names.len()),
    );
    if kept != (units, features) {
        fail!(
            Missing,
            "the fit left out some channels";
            "save a longer run, in which no unit is lost"
        );
    }
    let mut filter = AdaptiveFilter::new(start, &body.adaptation[0], body.update, STEP);
    let time = |step: usize| {
        let mut counts = vec![0.0; units];
        let state = grid.behavior.row(step).to_vec();
        grid.spikes
            .at(step)
            .iter()
            .for_each(|&(unit, count)| counts[unit as usize] = f64::from(count));
        let sample = grid
            .fields
            .samples_in(&(step..step + 1))
            .last()
            .map(|row| grid.fields.values.row(row).to_vec());
        let began = Instant::now();
        sample
            .iter()
            .for_each(|sample| filter.observe_fields(sample));
        filter.advance(Some(&counts));
        filter.learn_spikes(&state, &counts);
        sample
            .iter()
            .for_each(|sample| filter.learn_fields(&state, sample));
        began.elapsed().as_secs_f64() * 1e6
    };
    Ok(grid
        .all_steps()
        .filter(|&step| grid.behavior.row(step).iter().all(|x| x.is_finite()))
        .map(time)
        .collect())
}
