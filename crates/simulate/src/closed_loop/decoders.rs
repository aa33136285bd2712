//! The decoders, one step at a time. All but `fit-kf`, which fits its own, have the same prior of
//! the velocity, so they differ only in how they model the activity and in how often they update.

use decode::adaptive::{Adaptation, AdaptiveFilter};
use decode::{Body, Decoder, Dynamics, Filter, Initial, Posterior, SpikeTuning, Update};
use fit::{Fitter, Settings};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use numerics::linalg::Definite;
use numerics::vector::{add_scaled, dot};
use recording::{Feedback, Grid, GridSettings, Recording, Result, fail};

use super::log::BEHAVIOR;
use super::neural::Tuning;
use super::{ClosedLoop, DAMPING, FIELD_INTERVAL, Point, STEP, STEPS_PER_FIELD, Trace, task};

/// The variance of each intended velocity at the paper's field SNR, which learning rates are
/// calibrated for.
const VELOCITY_VARIANCE: f64 = 0.42;
/// The field samples that Z is matched to: 60 s.
const NOISE_WINDOW: usize = 1200;

#[allow(
    clippy::large_enum_variant,
    reason = "there is one controller a run, so its size does not matter"
)]
pub(super) enum Controller {
    /// Updates in every step, with the true parameters.
    Knowing {
        posterior: Posterior,
        uses_spikes: bool,
        fields: Option<Projection>,
    },
    /// Updates with each field sample, from that and the spikes since the last. `inputs` are the
    /// counts and then the sample.
    Binned {
        posterior: Posterior,
        projection: Projection,
        inputs: Vec<f64>,
    },
    Adaptive(AdaptiveFilter),
}

/// What inputs y = bias + C_p·position + C·velocity + noise say about the velocity.
pub(super) struct Projection {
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

/// v(k) = α·v(k−1) + noise, taken `steps` steps at a time, from rest.
fn prior(state_noise: f64, steps: usize, spikes: Option<SpikeTuning>) -> Filter {
    let kept = DAMPING.powi(steps as i32);
    let noise =
        Array2::<f64>::eye(2) * (state_noise * (1.0 - kept * kept) / (1.0 - DAMPING * DAMPING));
    Filter {
        states: vec!["vx".to_owned(), "vy".to_owned()],
        initial: Initial { mean: Array1::zeros(2), covariance: noise.clone() },
        dynamics: Dynamics {
            transition: Array2::<f64>::eye(2) * kept,
            offset: Array1::zeros(2),
            noise,
        },
        spikes,
        fields: None,
    }
}

impl Controller {
    /// `ppf`, `kf` or `msf`.
    pub fn knowing(decoder: Decoder, Tuning { spikes, fields }: &Tuning, state_noise: f64) -> Self {
        let filter = prior(state_noise, 1, decoder.uses_spikes().then(|| spikes.clone()));
        let gain = &fields.loading / &fields.noise.diag().insert_axis(Axis(1));
        let fields = decoder
            .uses_fields()
            .then(|| Projection::new(&gain, &fields.bias, fields.loading.view()));
        Self::Knowing {
            posterior: Posterior::new(&filter, Update::Published, STEP),
            uses_spikes: decoder.uses_spikes(),
            fields,
        }
    }

    /// `hybrid-kf`, fitted to the intended velocity of a training block, or `fit-kf`, to its cursor
    /// and targets.
    pub fn fitted(
        decoder: Decoder,
        training: &Recording,
        truth: &Tuning,
        state_noise: f64,
        feedback: &Feedback,
    ) -> Result<Self> {
        let mut on_grid = GridSettings { step: FIELD_INTERVAL, ..GridSettings::default() };
        let targets = if decoder == Decoder::FitKf {
            &BEHAVIOR[..4]
        } else {
            &BEHAVIOR[4..]
        };
        on_grid.selection.targets = targets.iter().map(|&name| name.to_owned()).collect();
        let grid = Grid::new(training, &on_grid, feedback)?;
        let mut settings = Settings::new(decoder);
        (settings.linear.max_lag, settings.linear.target_radius) = (0.0, task::RADIUS);
        let model = Fitter::new(&grid, &settings)?
            .fit(&(0..grid.timeline.steps).into(), &feedback.without_progress())?;
        let filter = if let Body::Hybrid(hybrid) = &model.body {
            hybrid.filters.first()
        } else {
            None
        };
        let solved = filter.and_then(|filter| {
            Some((filter, Definite::new(filter.noise.clone())?.solve(&filter.loading)?))
        });
        let Some((filter, gain)) = solved else {
            fail!(
                Numerical,
                "{} could not be fitted to its training block", decoder.name();
                "use fewer --units or --electrodes"
            );
        };
        let known = filter.feedback;
        let gain = gain.slice(s![.., known..]).to_owned();
        let mut projection =
            Projection::new(&gain, &filter.bias, filter.loading.slice(s![.., known..]));
        projection
            .on_position
            .slice_mut(s![.., ..known])
            .assign(&gain.t().dot(&filter.loading.slice(s![.., ..known])));
        // An input that the fit left out gets no weight.
        let kept = filter.inputs.names();
        let names = truth.spikes.names.iter().chain(&truth.fields.names);
        let rows: Vec<_> = names
            .map(|name| kept.iter().position(|other| other == name))
            .collect();
        projection.weights = [0, 1].map(|axis| {
            rows.iter()
                .map(|row| row.map_or(0.0, |row| gain[[row, axis]]))
                .collect()
        });
        let mut prior = prior(state_noise, STEPS_PER_FIELD, None);
        if decoder == Decoder::FitKf {
            let block = |matrix: &Array2<f64>| matrix.slice(s![known.., known..]).to_owned();
            let Dynamics { transition, offset, noise } = &filter.dynamics;
            let offset = offset.slice(s![known..]).to_owned();
            prior.dynamics =
                Dynamics { transition: block(transition), offset, noise: block(noise) };
            prior.initial.covariance = block(&filter.initial.covariance);
        }
        let posterior = Posterior::new(&prior, Update::Published, FIELD_INTERVAL);
        Ok(Self::Binned { posterior, projection, inputs: vec![0.0; rows.len()] })
    }

    /// Starts from the tuning of another population, and from twice its noise, so that Z has a way
    /// to go too.
    pub fn adaptive(Tuning { spikes, mut fields }: Tuning, settings: &ClosedLoop) -> Self {
        fields.noise *= 2.0;
        let filter = Filter {
            fields: Some(fields),
            ..prior(settings.state_noise, 1, Some(spikes))
        };
        let behavior = (Array1::zeros(2), Array2::<f64>::eye(2) * VELOCITY_VARIANCE);
        let adaptation = Adaptation::calibrated(
            &filter,
            behavior,
            settings.goal,
            (STEP, FIELD_INTERVAL),
            NOISE_WINDOW,
        );
        Self::Adaptive(AdaptiveFilter::new(&filter, &adaptation, Update::Published, STEP))
    }

    /// The velocity after one more step's activity.
    pub fn decode(&mut self, counts: &[f64], sample: Option<&[f64]>, position: Point) -> Point {
        let mean = match self {
            Self::Knowing { posterior, uses_spikes, fields } => {
                let seen = fields
                    .as_ref()
                    .zip(sample)
                    .map(|(f, y)| (&f.information[..], f.evidence(y, position)));
                posterior.advance(
                    uses_spikes.then_some(counts),
                    seen.as_ref()
                        .map(|(information, values)| (*information, &values[..])),
                );
                posterior.mean()
            }
            Self::Binned { posterior, projection, inputs } => {
                add_scaled(&mut inputs[..counts.len()], 1.0, counts);
                if let Some(sample) = sample {
                    inputs[counts.len()..].copy_from_slice(sample);
                    posterior.advance(
                        None,
                        Some((&projection.information, &projection.evidence(inputs, position))),
                    );
                    inputs.fill(0.0);
                }
                posterior.mean()
            }
            Self::Adaptive(filter) => {
                sample
                    .into_iter()
                    .for_each(|sample| filter.observe_fields(sample));
                filter.advance(Some(counts));
                filter.posterior().mean()
            }
        };
        [mean[0], mean[1]]
    }

    /// Adapts to a step that has been decoded.
    pub fn learn(&mut self, intended: Point, counts: &[f64], sample: Option<&[f64]>) {
        let Self::Adaptive(filter) = self else { return };
        filter.learn_spikes(&intended, counts);
        sample
            .into_iter()
            .for_each(|sample| filter.learn_fields(&intended, sample));
    }

    /// The present parameters of the first `channels` units and features, if they are being
    /// learned.
    pub fn traces(&self, truth: &Tuning, channels: usize, trial: usize, time: f64) -> Vec<Trace> {
        let (Self::Adaptive(filter), 1..) = (self, channels) else {
            return Vec::new();
        };
        let Filter { spikes: Some(spikes), fields: Some(fields), .. } = filter.filter() else {
            return Vec::new();
        };
        let learned = Tuning { spikes, fields };
        let pairs = learned.parameters(channels).zip(truth.parameters(channels));
        let trace =
            |((channel, parameter, estimate), (_, _, truth)): ((&str, _, _), (&str, &str, _))| {
                Trace {
                    trial,
                    time,
                    channel: channel.to_owned(),
                    parameter,
                    estimate,
                    truth,
                }
            };
        pairs.map(trace).collect()
    }
}
