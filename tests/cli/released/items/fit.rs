//! The public items of `fit` in release 0.1.0.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use decode::adaptive::Goal;
use decode::kernel::{TensorKernel, Window};
use decode::{Decoder, Dynamics, Filter, Initial, Latent, Model, Multiscale, Update};
use fit::{
    AdaptiveSettings, Checkpoint, Delay, DynamicsKind, EmSettings, FieldRegression, FilterFit,
    Fitter, Gain, Gram, Init, KernelSettings, LagBy, Learner, LinearSettings, Settings, SharedFit,
    State, Steps, UnitTuning,
};
use ndarray::{Array1, Array2};
use recording::{ChannelSet, Feedback, Grid, GridSettings, Recording, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::any;

fn fit_functions() {
    let _: usize = fit::MAX_DIMENSION;
}

fn adaptive_settings() {
    implements!(AdaptiveSettings: Clone + Copy + Debug + Default + Send + Sync);
    let _ = AdaptiveSettings {
        goal: any::<Goal>(),
        noise_window: any::<f64>(),
        on_test: any::<bool>(),
    };
}

fn checkpoint() {
    implements!(Checkpoint: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Checkpoint {
        run: any::<usize>(),
        current: any::<Latent>(),
        best: any::<Option<Latent>>(),
    };
}

fn em_settings() {
    implements!(EmSettings: Clone + Debug + Default + PartialEq + Send + Sync);
    let _ = EmSettings {
        dimension: any::<Option<usize>>(),
        iterations: any::<Option<usize>>(),
        init: any::<Init>(),
        restarts: any::<usize>(),
        full_noise: any::<bool>(),
        fixed_transition: any::<bool>(),
        seed: any::<u64>(),
    };
    let _: fn(&EmSettings) -> usize = EmSettings::states;
}

fn init() {
    implements!(Init: Clone + Debug + PartialEq + Send + Sync);
    let _ = Init::Subspace;
    let _ = Init::Random;
    let _ = Init::Model(any::<Box<Filter>>());
}

fn field_regression<'a>() {
    implements!(FieldRegression<'static>: Send + Sync);
    let _: fn(&FieldRegression<'a>, usize) -> bool = FieldRegression::is_usable;
    let _: fn(&FieldRegression<'a>, usize) -> bool = FieldRegression::is_complete;
    let _: fn(&'a FieldRegression<'a>) -> &'a Arc<Vec<usize>> = FieldRegression::samples;
    let _: fn(&'a FieldRegression<'a>) -> (&'a Array1<f64>, &'a Array2<f64>) =
        FieldRegression::feature_moments;
    let _: fn(&'a FieldRegression<'a>) -> &'a Array2<f64> = FieldRegression::loading;
    let _: fn(&'a FieldRegression<'a>) -> &'a Array2<f64> = FieldRegression::states;
}

fn delay() {
    implements!(Delay: Clone + Copy + Debug + PartialEq + Send + Sync);
    let _ = Delay::Seconds(any::<f64>());
    let _ = Delay::Window;
}

fn gram<'a>() {
    implements!(Gram<'static>: Send + Sync);
    let _: fn(&TensorKernel, usize, &'a (dyn Fn(usize) -> Window + Sync), usize) -> Gram<'a> =
        Gram::new;
}

fn kernel_settings() {
    implements!(KernelSettings: Clone + Debug + Default + Send + Sync);
    let _ = KernelSettings {
        delay: any::<Delay>(),
        spike_window: any::<Option<f64>>(),
        field_window: any::<Option<f64>>(),
        spike_size: any::<Option<f64>>(),
        field_size: any::<Option<f64>>(),
        learning_rate: any::<Option<f64>>(),
        epochs: any::<usize>(),
        quantisation: any::<f64>(),
        codebook: any::<usize>(),
    };
}

fn learner<'a>() {
    implements!(Learner<'static>: Send + Sync);
    let _: fn(&'a Gram<'a>, &'a Array2<f64>, Range<usize>, &'a [f64]) -> Learner<'a> = Learner::new;
    let _: fn(&mut Learner<'a>, usize, f64) = Learner::learn;
    let _: fn(Learner<'a>) -> (Vec<Window>, Array2<f64>) = Learner::finish;
}

fn gain() {
    implements!(Gain: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = Gain::Steady;
    let _ = Gain::Varying;
}

fn lag_by() {
    implements!(LagBy: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = LagBy::Type;
    let _ = LagBy::Channel;
}

fn linear_settings() {
    implements!(LinearSettings: Clone + Copy + Debug + Default + PartialEq + Send + Sync);
    let _ = LinearSettings {
        max_lag: any::<f64>(),
        lag_by: any::<LagBy>(),
        gain: any::<Gain>(),
        target_radius: any::<f64>(),
        history: any::<f64>(),
        ridge: any::<Option<f64>>(),
    };
}

fn filter_fit<'a>() {
    implements!(FilterFit<'static>: Send + Sync);
    let _: Vec<usize> = any::<FilterFit<'a>>().targets;
    let _: Dynamics = any::<FilterFit<'a>>().dynamics;
    let _: Initial = any::<FilterFit<'a>>().initial;
    let _: Vec<Option<UnitTuning>> = any::<FilterFit<'a>>().units;
    let _: Option<FieldRegression<'a>> = any::<FilterFit<'a>>().fields;
    let _: fn(&FilterFit<'a>, &ChannelSet, &Feedback) -> Result<Filter> = FilterFit::filter;
}

fn shared_fit<'a>() {
    implements!(SharedFit<'static>: Send + Sync);
    let _: Vec<FilterFit<'a>> = any::<SharedFit<'a>>().filters;
    let _: fn(&SharedFit<'a>, &ChannelSet, &Feedback) -> Result<Multiscale> = SharedFit::model;
}

fn unit_tuning() {
    implements!(UnitTuning: Clone + Debug + Send + Sync);
    let _ = UnitTuning { beta: any::<f64>(), alpha: any::<Array1<f64>>() };
}

fn dynamics_kind() {
    implements!(DynamicsKind: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = DynamicsKind::RandomWalk;
    let _ = DynamicsKind::Fitted;
}

fn settings() {
    implements!(Settings: Clone + Debug + Send + Sync);
    let _: Decoder = any::<Settings>().decoder;
    let _: State = any::<Settings>().state;
    let _: DynamicsKind = any::<Settings>().dynamics;
    let _: Update = any::<Settings>().update;
    let _: Option<f64> = any::<Settings>().shrinkage;
    let _: LinearSettings = any::<Settings>().linear;
    let _: AdaptiveSettings = any::<Settings>().adaptive;
    let _: EmSettings = any::<Settings>().em;
    let _: KernelSettings = any::<Settings>().kernel;
    let _: fn(Decoder) -> Settings = Settings::new;
    let _: fn(&Settings, GridSettings) -> GridSettings = Settings::reading;
    let _: fn(&Settings, &Recording) -> f64 = Settings::default_step;
}

fn state() {
    implements!(State: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = State::PerTarget;
    let _ = State::Joint;
}

fn fitter<'a>() {
    implements!(Fitter<'static>: Send + Sync);
    let _: fn(
        &Fitter<'a>,
        &Steps,
        Option<Checkpoint>,
        &mut dyn FnMut(&Checkpoint) -> Result<()>,
        &Feedback,
    ) -> Result<Model> = Fitter::fit_em;
    let _: fn(&'a Grid, &'a Settings) -> Result<Fitter<'a>> = Fitter::new;
    let _: fn(&Fitter<'a>, &Steps, &Feedback) -> Result<Model> = Fitter::fit;
    let _: fn(&Fitter<'a>, &Steps, &Feedback) -> Result<SharedFit<'a>> = Fitter::shared;
}

fn steps() {
    implements!(Steps: Clone + Debug + Default + Eq + From<Range<usize>> + PartialEq + Send + Sync);
    let _: fn(&Steps) -> &[Range<usize>] = Steps::ranges;
    let _: fn(&Steps) -> usize = Steps::count;
    let _: fn(&Steps, &Range<usize>, usize) -> Steps = Steps::without;
    fn iter(this: &Steps) -> impl Iterator<Item = usize> {
        Steps::iter(this)
    }
    fn filter(this: &Steps, keep: impl Fn(usize) -> bool) -> Steps {
        Steps::filter(this, keep)
    }
}
