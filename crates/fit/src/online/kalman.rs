//! The Kalman-like decoders, one step at a time. All but `fit-kf`, which fits its own, have the
//! rig's prior of the velocity, so they differ only in how they model the activity and in how often
//! they update.

use decode::{Dynamics, Model, Posterior, StackedFilter, Update};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use numerics::kalman::Observation;
use numerics::vector::dot;
use recording::{Result, fail};

use super::rig::{Activity, Rig, Stepper, channel_names, fill_bin, velocity};

type Point = [f64; 2];

/// What inputs y = bias + C_p·position + C·velocity + noise say about the velocity.
struct Projection {
    /// C'Z⁻¹, as [axis][input].
    weights: [Vec<f64>; 2],
    /// C'Z⁻¹·bias, C'Z⁻¹C_p and C'Z⁻¹C.
    offset: Array1<f64>,
    on_position: Array2<f64>,
    information: Vec<f64>,
}

impl Projection {
    /// `gain` is Z⁻¹C.
    fn new(gain: &Array2<f64>, bias: &Array1<f64>, loading: ArrayView2<f64>) -> Self {
        Self {
            weights: [0, 1].map(|axis| gain.column(axis).to_vec()),
            offset: bias.dot(gain),
            on_position: Array2::zeros((2, 2)),
            information: gain.t().dot(&loading).iter().copied().collect(),
        }
    }

    fn evidence(&self, inputs: &[f64], position: Point) -> Point {
        let seen = |i: usize| {
            self.on_position[[i, 0]] * position[0] + self.on_position[[i, 1]] * position[1]
        };
        [0, 1].map(|i| dot(&self.weights[i], inputs) - self.offset[i] - seen(i))
    }
}

/// Updates in every step, with the true parameters.
pub(crate) struct Knowing {
    posterior: Posterior,
    uses_spikes: bool,
    fields: Option<Projection>,
}

impl Knowing {
    pub fn new(rig: &dyn Rig, uses_spikes: bool, uses_fields: bool) -> Self {
        let mut filter = rig.truth().clone();
        filter.spikes.take_if(|_| !uses_spikes);
        let fields = filter.fields.take().filter(|_| uses_fields).map(|fields| {
            let gain = &fields.loading / &fields.noise.diag().insert_axis(Axis(1));
            Projection::new(&gain, &fields.bias, fields.loading.view())
        });
        let posterior = Posterior::new(&filter, Update::Published, rig.step());
        Self { posterior, uses_spikes, fields }
    }
}

impl Stepper for Knowing {
    fn advance(&mut self, activity: Activity, position: Point) -> Point {
        let counts = self.uses_spikes.then_some(activity.counts);
        match self.fields.as_ref().zip(activity.sample) {
            Some((fields, sample)) => {
                let evidence = fields.evidence(sample, position);
                self.posterior
                    .advance(counts, Some((&fields.information, &evidence)));
            }
            None => self.posterior.advance(counts, None),
        }
        velocity(self.posterior.mean())
    }
}

/// Updates with each field sample, from that and the spikes since the last.
pub(crate) struct Stacked {
    posterior: Posterior,
    projection: Projection,
    bin: Vec<f64>,
}

impl Stacked {
    /// From a model of the training block. One with position feedback brings its own prior.
    pub fn new(rig: &dyn Rig, model: &Model) -> Result<Self> {
        let filter = model.stacked_filters().and_then(<[_]>::first);
        let projection = filter.and_then(|filter| project(rig, filter));
        let (Some(filter), Some(projection)) = (filter, projection) else {
            fail!(
                Numerical,
                "{} could not be fitted to its training block", model.decoder.name();
                "use fewer --units or --electrodes"
            );
        };
        let mut prior = rig.binned_prior();
        let known = filter.feedback;
        if known > 0 {
            let block = |matrix: &Array2<f64>| matrix.slice(s![known.., known..]).to_owned();
            prior.dynamics = Dynamics {
                transition: block(&filter.dynamics.transition),
                offset: filter.dynamics.offset.slice(s![known..]).to_owned(),
                noise: block(&filter.dynamics.noise),
            };
            prior.initial.covariance = block(&filter.initial.covariance);
        }
        let posterior = Posterior::new(&prior, Update::Published, model.step);
        Ok(Self {
            posterior,
            projection,
            bin: vec![0.0; channel_names(rig).len()],
        })
    }
}

/// What all the rig's channels say of the velocity. One that the fit left out gets no weight.
fn project(rig: &dyn Rig, filter: &StackedFilter) -> Option<Projection> {
    let known = filter.feedback;
    let gain = Observation::new(&filter.loading, filter.noise.clone())?.weights;
    let gain = gain.slice(s![.., known..]).to_owned();
    let mut projection =
        Projection::new(&gain, &filter.bias, filter.loading.slice(s![.., known..]));
    let on_position = gain.t().dot(&filter.loading.slice(s![.., ..known]));
    projection
        .on_position
        .slice_mut(s![.., ..known])
        .assign(&on_position);
    let kept = filter.inputs.names();
    projection.weights = Default::default();
    for name in channel_names(rig) {
        let row = kept.iter().position(|other| other == name);
        for (axis, weights) in projection.weights.iter_mut().enumerate() {
            weights.push(row.map_or(0.0, |row| gain[[row, axis]]));
        }
    }
    Some(projection)
}

impl Stepper for Stacked {
    fn advance(&mut self, activity: Activity, position: Point) -> Point {
        if fill_bin(&mut self.bin, activity) {
            let evidence = self.projection.evidence(&self.bin, position);
            self.posterior
                .advance(None, Some((&self.projection.information, &evidence)));
            self.bin.fill(0.0);
        }
        velocity(self.posterior.mean())
    }
}
