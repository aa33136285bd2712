//! The neural push (Stavisky et al. 2015): what one step's spikes, and its fields, add to the
//! estimate.

use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use numerics::small::add_product;
use recording::{Feedback, Grid, Result, fail};

use crate::{
    Body, DecodeOptions, Estimator, Filter, Model, Observations, SpikeTuning, StackedFilter,
    Update, Wiener,
};

/// Pushes as [step, state], measured from each signal's mean. A signal that the model does not use
/// has none.
pub struct Pushes {
    /// The name of each column.
    pub states: Vec<String>,
    /// The push of the spikes.
    pub spikes: Option<Array2<f64>>,
    /// The push of the fields.
    pub fields: Option<Array2<f64>>,
}

impl Model {
    /// The pushes in all steps of a grid that has the model's step.
    pub fn pushes(&self, grid: &Grid, feedback: &Feedback) -> Result<Pushes> {
        let mut pushes = self.uncalibrated_pushes(&self.within_bounds(grid, feedback), feedback)?;
        let Some(calibration) = self.body.calibration() else {
            return Ok(pushes);
        };
        for line in &calibration.filtered {
            let Some(column) = pushes.states.iter().position(|name| *name == line.state) else {
                continue;
            };
            for push in pushes.spikes.iter_mut().chain(&mut pushes.fields) {
                push.column_mut(column)
                    .mapv_inplace(|push| line.slope * push);
            }
        }
        Ok(pushes)
    }

    fn uncalibrated_pushes(&self, grid: &Grid, feedback: &Feedback) -> Result<Pushes> {
        match self.body.uncalibrated() {
            Body::Multiscale(body) => join(
                body.filters
                    .iter()
                    .map(|one| of_filter(one, body.update, grid, feedback)),
            ),
            Body::Adaptive(body) => join(
                body.filters
                    .iter()
                    .map(|one| of_filter(one, body.update, grid, feedback)),
            ),
            Body::Hybrid(body) => join(
                body.filters
                    .iter()
                    .map(|one| of_stacked(one, grid, feedback)),
            ),
            Body::Wiener(body) => of_wiener(body, grid, feedback),

            _ => {
                fail!(
                    Setting,
                    "the estimate of {} is not a sum of one part a signal, so it has no neural \
                     push",
                    self.decoder.name();
                    "use a model of hybrid-kf, fit-kf, wiener, msf, ppf or kf"
                )
            }
        }
    }
}

/// The pushes of independent filters, side by side.
fn join(parts: impl Iterator<Item = Result<Pushes>>) -> Result<Pushes> {
    let parts: Vec<Pushes> = parts.collect::<Result<_>>()?;
    let states: Vec<String> = parts.iter().flat_map(|part| part.states.clone()).collect();
    let mut signals = [None, None];
    let mut first = 0;
    for part in parts {
        for (all, push) in signals.iter_mut().zip([part.spikes, part.fields]) {
            if let Some(push) = push {
                let all = all.get_or_insert_with(|| Array2::zeros((push.nrows(), states.len())));
                all.slice_mut(s![.., first..first + push.ncols()])
                    .assign(&push);
            }
        }
        first += part.states.len();
    }
    let [spikes, fields] = signals;
    Ok(Pushes { states, spikes, fields })
}

/// M₂·[y_spikes; 0] and M₂·[0; y_fields], with M₂ = P·C'Z⁻¹ the steady-state gain. A missing input
/// does not push.
fn of_stacked(filter: &StackedFilter, grid: &Grid, feedback: &Feedback) -> Result<Pushes> {
    let states = filter.states.clone();
    let units = filter.inputs.units.len();
    let inputs = filter.inputs.count();
    if inputs == 0 {
        return Ok(Pushes { states, spikes: None, fields: None });
    }
    let Some(gain) = filter.steady_gain()? else {
        fail!(
            Numerical,
            "the filter's gain does not settle, so it has no steady-state form";
            "fit it with --dynamics fitted"
        );
    };
    let binned = filter.inputs.bin(grid, grid.all_steps())?;
    let valid = grid.valid(&grid.all_steps().into());
    filter.inputs.note_missing_in(
        "where these channels are missing, they do not push",
        &binned,
        &valid,
        feedback,
    );
    // The part of the inputs that the cursor's recorded position explains is no push.
    let mut rest = Array2::zeros((grid.timeline.steps, states.len())) + &filter.initial.mean;
    for (state, name) in states.iter().enumerate().take(filter.feedback) {
        let Some(column) = grid.targets.iter().position(|target| target == name) else {
            fail!(
                Missing,
                "the model feeds back the position {name}, which the behavior lacks";
                "give the recording's position the names that the model was fitted with"
            );
        };
        rest.column_mut(state).assign(&grid.behavior.column(column));
    }
    let lagged = binned.lagged(&Vec::from_iter(grid.all_steps()), &filter.lags);
    let centred = (lagged - &filter.bias - rest.dot(&filter.loading.t()))
        .mapv_into(|y| if y.is_nan() { 0.0 } else { y });
    let push = |part: Range<usize>| {
        (!part.is_empty()).then(|| {
            centred
                .slice(s![.., part.clone()])
                .dot(&gain.slice(s![part, ..]))
        })
    };
    Ok(Pushes { states, spikes: push(0..units), fields: push(units..inputs) })
}

/// The estimate without its offset, and with the weights of one signal alone.
fn of_wiener(body: &Wiener, grid: &Grid, feedback: &Feedback) -> Result<Pushes> {
    let units = body.inputs.units.len();
    let inputs = body.inputs.count();
    let push = |part: Range<usize>| {
        let mut alone = body.clone();
        alone.offset.fill(0.0);
        let columns = alone.weights.columns_mut().into_iter().enumerate();
        columns
            .filter(|(column, _)| !part.contains(&(column % inputs)))
            .for_each(|(_, mut other)| other.fill(0.0));
        let decode = || {
            Ok(alone
                .decode(grid, grid.all_steps(), DecodeOptions::default(), feedback)?
                .mean)
        };
        (!part.is_empty()).then(decode).transpose()
    };

    Ok(Pushes {
        states: body.states.clone(),
        spikes: push(0..units)?,
        fields: push(units..inputs)?,
    })
}

/// P·Σ α(n − n̄) and P·C'Z⁻¹(y − ȳ), with P the posterior covariance: the gain times the centred
/// observations.
fn of_filter(filter: &Filter, update: Update, grid: &Grid, feedback: &Feedback) -> Result<Pushes> {
    let n = filter.states.len();
    let steps = grid.timeline.steps;
    let observations = Observations::new(filter, grid, grid.all_steps(), feedback)?;
    let mut spikes = Array2::zeros((steps, n));
    let mut fields = Array2::zeros((steps, n));
    if let Some(units) = filter.units() {
        spikes = spike_evidence(filter, units, &observations);
    }
    for (&step, values) in observations
        .evidence
        .steps
        .iter()
        .zip(observations.evidence.values.chunks(n))
    {
        fields
            .row_mut(step)
            .scaled_add(1.0, &ArrayView1::from(values));
    }
    // A field sample stands for all steps until the next, so its push is shared among them.
    let held = grid
        .fields
        .interval
        .map_or(1, |interval| grid.timeline.steps_for(interval).max(1));
    let mut pushes = [(); 2].map(|()| Array2::zeros((steps, n)));
    let mut step = 0_usize;
    observations.run(filter, update, feedback, |posterior| {
        for (pushes, (evidence, length)) in pushes.iter_mut().zip([(&spikes, 1), (&fields, held)]) {
            let mut push = vec![0.0; n];
            add_product(n, &mut push, posterior.covariance(), &evidence.row(step).to_vec());
            let mut rows = pushes.slice_mut(s![step..steps.min(step.saturating_add(length)), ..]);
            rows.scaled_add(1.0 / length as f64, &ArrayView1::from(&push));
        }
        step += 1;
    });
    let [spikes, fields] = pushes;
    Ok(Pushes {
        states: filter.states.clone(),
        spikes: filter.units().and(Some(spikes)),
        fields: filter.features().and(Some(fields)),
    })
}

/// Σ α(n − n̄) as [step, state], with n̄ a unit's expected count over the initial distribution of
/// the state.
fn spike_evidence(
    filter: &Filter,
    units: &SpikeTuning,
    observations: &Observations,
) -> Array2<f64> {
    let alpha = &units.alpha;
    let counts = observations.counts;
    let spread: Array1<f64> = (alpha.dot(&filter.initial.covariance) * alpha).sum_axis(Axis(1));
    let usual = (&units.beta + &alpha.dot(&filter.initial.mean) + 0.5 * spread).mapv(f64::exp)
        * observations.step;
    let baseline = -usual.dot(alpha);
    let positions = counts.positions(&observations.units);
    let mut evidence = Array2::zeros((observations.steps.len(), filter.states.len()));
    for (step, mut row) in evidence
        .rows_mut()
        .into_iter()
        .enumerate()
        .filter(|(step, _)| !counts.is_missing(*step))
    {
        row.assign(&baseline);
        for &(unit, count) in counts.at(step) {
            if let Some(position) = positions[unit as usize] {
                row.scaled_add(f64::from(count), &alpha.row(position));
            }
        }
    }
    // A missing unit does not push, so its share of the baseline is taken back.
    for (position, &unit) in observations.units.iter().enumerate() {
        for step in counts.gaps(unit).iter().cloned().flatten() {
            evidence
                .row_mut(step)
                .scaled_add(usual[position], &alpha.row(position));
        }
    }
    evidence
}
