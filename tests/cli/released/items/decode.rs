//! The public items of `decode` in release 0.1.0.

use std::fmt::Debug;
use std::ops::{Range, RangeInclusive};

use decode::adaptive::{Adaptation, Adaptive, AdaptiveFilter, Goal, Rates, SteadyState};
use decode::auto::{Auto, Correction, SteadyFilter};
use decode::kernel::{Codebook, FieldScale, Kernel, SpikeScale, TensorKernel, Window, Windows};
use decode::{
    Acquisition, Binned, Body, DecodeOptions, Decoded, Decoder, Dynamics, Evidence, FieldTuning,
    Filter, Hybrid, Initial, Inputs, Latent, Learning, Model, Multiscale, Observations, Posterior,
    Projection, Pushes, SpikeTuning, StackedFilter, Target, Update, Wiener,
};
use ndarray::{Array1, Array2};
use recording::{ChannelSet, Counts, Features, Feedback, Grid, GridSettings, Recording, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::any;

fn auto_functions() {
    let _: fn(&Array2<f64>, &Array2<f64>) -> Array2<f64> = decode::auto::apply;
    let _: fn(&Array2<f64>, usize, usize, &[usize]) -> Array2<f64> = decode::auto::frames;
    let _: fn(&Array2<f64>, &[f64], &[Range<usize>]) -> Array2<f64> = decode::auto::history;
    let _: fn(Array2<f64>, &Array2<f64>, &[Range<usize>]) -> Array2<f64> = decode::auto::recur;
    let _: fn(Array2<f64>, usize, &Array1<f64>, &Array1<f64>) -> Array2<f64> =
        decode::auto::standardise;
}

fn kernel_functions() {
    let _: usize = decode::kernel::MAX_SAMPLES;
    let _: RangeInclusive<f64> = decode::kernel::SIZES;
}

fn decode_functions() {
    let _: f64 = decode::MAX_LOG_RATE_CHANGE;
    let _: &str = decode::JUMPY_UNITS;
    let _: &str = decode::MISSING_FEATURES;
    let _: &str = decode::MEAN_FOR_MISSING;
}

fn adaptation() {
    implements!(Adaptation: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Adaptation {
        mean: any::<Array1<f64>>(),
        covariance: any::<Array2<f64>>(),
        spikes: any::<Rates>(),
        fields: any::<Rates>(),
        window: any::<usize>(),
    };
    let _: fn(&Filter, (Array1<f64>, Array2<f64>), Goal, (f64, f64), usize) -> Adaptation =
        Adaptation::calibrated;
}

fn goal() {
    implements!(Goal: Clone + Copy + Debug + PartialEq + Send + Sync);
    let _ = Goal::Error(any::<f64>());
    let _ = Goal::Time(any::<f64>());
}

fn rates() {
    implements!(Rates: Clone + Debug + Default + DeserializeOwned);
    implements!(Rates: PartialEq + Send + Serialize + Sync);
    let _ = Rates { rate: any::<Array1<f64>>(), variance: any::<Array1<f64>>() };
    let _: fn(&[SteadyState]) -> Rates = Rates::new;
}

fn steady_state() {
    implements!(SteadyState: Clone + Copy + Debug + Send + Sync);
    let _: fn(&Filter, &Array1<f64>, &Array2<f64>, Goal, f64) -> Vec<SteadyState> =
        SteadyState::of_units;
    let _: fn(&Filter, Goal, f64) -> Vec<SteadyState> = SteadyState::of_features;
    let _: fn(&SteadyState) -> f64 = SteadyState::error;
}

fn adaptive_filter() {
    implements!(AdaptiveFilter: Send + Sync);
    let _: fn(&Filter, &Adaptation, Update, f64) -> AdaptiveFilter = AdaptiveFilter::new;
    let _: fn(&mut AdaptiveFilter, &[f64]) = AdaptiveFilter::observe_fields;
    let _: fn(&mut AdaptiveFilter, Option<&[f64]>) = AdaptiveFilter::advance;
    let _: fn(&AdaptiveFilter) -> &Posterior = AdaptiveFilter::posterior;
    let _: fn(&mut AdaptiveFilter) -> &mut Posterior = AdaptiveFilter::posterior_mut;
    let _: fn(&mut AdaptiveFilter, &[f64], &[f64]) = AdaptiveFilter::learn_spikes;
    let _: fn(&mut AdaptiveFilter, &[f64], &[f64]) = AdaptiveFilter::learn_fields;
    let _: fn(&AdaptiveFilter) -> Filter = AdaptiveFilter::filter;
}

fn adaptive() {
    implements!(Adaptive: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Adaptive {
        update: any::<Update>(),
        filters: any::<Vec<Filter>>(),
        adaptation: any::<Vec<Adaptation>>(),
    };
    let _: fn(&Adaptive) -> Multiscale = Adaptive::frozen;
    let _: fn(&Adaptive, &Grid, &[Range<usize>], &Feedback) -> Result<Adaptive> = Adaptive::trained;
}

fn correction() {
    implements!(Correction: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Correction {
        rates: any::<Vec<f64>>(),
        frequencies: any::<Array2<f64>>(),
        phases: any::<Array1<f64>>(),
        weights: any::<Array2<f64>>(),
    };
    let _: fn(&Correction, &Array2<f64>) -> Array2<f64> = Correction::waves;
}

fn auto() {
    implements!(Auto: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Auto {
        states: any::<Vec<String>>(),
        inputs: any::<Inputs>(),
        stride: any::<usize>(),
        input_mean: any::<Array1<f64>>(),
        input_sd: any::<Array1<f64>>(),
        rates: any::<Vec<f64>>(),
        regression: any::<Array2<f64>>(),
        members: any::<Vec<SteadyFilter>>(),
        corrections: any::<Vec<Correction>>(),
        offset: any::<Array1<f64>>(),
        scale: any::<Array1<f64>>(),
        sd: any::<Array1<f64>>(),
    };
}

fn steady_filter() {
    implements!(SteadyFilter: Clone + Debug + DeserializeOwned);
    implements!(SteadyFilter: PartialEq + Send + Serialize + Sync);
    let _ = SteadyFilter {
        transition: any::<Array2<f64>>(),
        gain: any::<Array2<f64>>(),
        share: any::<Array1<f64>>(),
    };
    let _: fn(&SteadyFilter, &Array2<f64>, &[Range<usize>]) -> Array2<f64> = SteadyFilter::run;
}

fn codebook() {
    implements!(Codebook: Send + Sync);
    let _: fn(&TensorKernel, &[Window]) -> Codebook = Codebook::new;
    fn rows(this: &Codebook, count: usize, window: impl Fn(usize) -> Window + Sync) -> Array2<f64> {
        Codebook::rows(this, count, window)
    }
}

fn field_scale() {
    implements!(FieldScale: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = FieldScale {
        names: any::<Vec<String>>(),
        steps: any::<usize>(),
        samples: any::<usize>(),
        interval: any::<f64>(),
        size: any::<f64>(),
        mean: any::<Array1<f64>>(),
        sd: any::<Array1<f64>>(),
    };
}

fn spike_scale() {
    implements!(SpikeScale: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = SpikeScale {
        names: any::<Vec<String>>(),
        steps: any::<usize>(),
        size: any::<f64>(),
    };
}

fn tensor_kernel() {
    implements!(TensorKernel: Clone + Debug + Default + DeserializeOwned);
    implements!(TensorKernel: PartialEq + Send + Serialize + Sync);
    let _ = TensorKernel {
        spikes: any::<Option<SpikeScale>>(),
        fields: any::<Option<FieldScale>>(),
    };
    let _: fn(&TensorKernel) -> usize = TensorKernel::longest;
    let _: fn(&TensorKernel, &Window, &Window) -> [Vec<f64>; 2] = TensorKernel::squared_distances;
    let _: fn(&TensorKernel, &Window, &Window) -> f64 = TensorKernel::between;
}

fn window() {
    implements!(Window: Clone + Debug + Default + DeserializeOwned);
    implements!(Window: PartialEq + Send + Serialize + Sync);
    let _ = Window { spikes: any::<Vec<Vec<f64>>>(), fields: any::<Vec<f64>>() };
}

fn windows<'a>() {
    implements!(Windows<'static>: Send + Sync);
    let _: fn(&'a TensorKernel, &'a Grid, f64) -> Result<Windows<'a>> = Windows::new;
    let _: fn(&Windows<'a>, &Range<usize>) -> Range<usize> = Windows::inside;
    let _: fn(&Windows<'a>, usize, &Range<usize>) -> Window = Windows::at;
}

fn kernel() {
    implements!(Kernel: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Kernel {
        states: any::<Vec<String>>(),
        delay: any::<f64>(),
        kernel: any::<TensorKernel>(),
        learning_rate: any::<f64>(),
        offset: any::<Array1<f64>>(),
        coefficients: any::<Array2<f64>>(),
        centres: any::<Vec<Window>>(),
    };
    let _: fn(&Kernel, &Grid, &Feedback) = Kernel::note_limits;
}

fn acquisition() {
    implements!(Acquisition: Clone + Copy + Debug + Send + Sync);
    let _ = Acquisition {
        time_to_target: any::<f64>(),
        normalised_time: any::<f64>(),
        dial_in: any::<f64>(),
        path_ratio: any::<f64>(),
        throughput: any::<f64>(),
    };
    let _: [&str; 5] = Acquisition::COLUMNS;
    let _: fn(Option<Acquisition>) -> [f64; 5] = Acquisition::values;
}

fn target() {
    implements!(Target: Clone + Copy + Debug + Send + Sync);
    let _ = Target {
        centre: any::<[f64; 2]>(),
        radius: any::<f64>(),
        square: any::<bool>(),
        hold: any::<f64>(),
    };
    let _: fn(&Target, [f64; 2]) -> bool = Target::contains;
    let _: fn(&Target, f64) -> usize = Target::hold_steps;
    let _: fn(&Target, &[[f64; 2]], f64, Option<[f64; 2]>) -> Option<Acquisition> = Target::measure;
}

fn evidence() {
    implements!(Evidence: Clone + Debug + Default + Send + Sync);
    let _ = Evidence {
        steps: any::<Vec<usize>>(),
        values: any::<Vec<f64>>(),
        information: any::<Vec<f64>>(),
        patterns: any::<Vec<usize>>(),
    };
    let _: fn(
        &FieldTuning,
        &Array1<f64>,
        &Features,
        &[usize],
        &Range<usize>,
        &Feedback,
    ) -> Result<Evidence> = Evidence::new;
}

fn posterior() {
    implements!(Posterior: Send + Sync);
    let _: fn(&Filter, Update, f64) -> Posterior = Posterior::new;
    let _: fn(&Posterior) -> &[f64] = Posterior::mean;
    let _: fn(&Posterior) -> &[f64] = Posterior::covariance;
    let _: fn(&mut Posterior, Option<&[f64]>, Option<(&[f64], &[f64])>) = Posterior::advance;
    fn jumpy_units(this: &Posterior) -> impl Iterator<Item = usize> {
        Posterior::jumpy_units(this)
    }
}

fn hybrid() {
    implements!(Hybrid: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Hybrid { filters: any::<Vec<StackedFilter>>() };
}

fn stacked_filter() {
    implements!(StackedFilter: Clone + Debug + DeserializeOwned);
    implements!(StackedFilter: PartialEq + Send + Serialize + Sync);
    let _ = StackedFilter {
        states: any::<Vec<String>>(),
        dynamics: any::<Dynamics>(),
        initial: any::<Initial>(),
        inputs: any::<Inputs>(),
        lags: any::<Vec<usize>>(),
        bias: any::<Array1<f64>>(),
        loading: any::<Array2<f64>>(),
        noise: any::<Array2<f64>>(),
        feedback: any::<usize>(),
    };
    let _: fn(&StackedFilter) -> Result<Option<Array2<f64>>> = StackedFilter::steady_covariance;
}

fn binned() {
    implements!(Binned: Send + Sync);
    let _ = Binned { values: any::<Array2<f64>>(), sources: any::<Vec<usize>>() };
    let _: fn(&Binned, &[usize], &[usize]) -> Array2<f64> = Binned::lagged;
}

fn inputs() {
    implements!(Inputs: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Inputs {
        units: any::<Vec<String>>(),
        features: any::<Vec<String>>(),
        hold: any::<usize>(),
    };
    let _: fn(&Grid, &ChannelSet) -> Inputs = Inputs::new;
    let _: fn(&Inputs) -> usize = Inputs::count;
    let _: fn(&Inputs) -> Vec<String> = Inputs::names;
    let _: fn(&Inputs, &[usize]) -> Inputs = Inputs::subset;
    let _: fn(&Inputs, &Grid, Range<usize>) -> Result<Binned> = Inputs::bin;
    let _: fn(&Inputs, &str, &Binned, &Feedback) = Inputs::note_missing;
}

fn latent() {
    implements!(Latent: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Latent {
        update: any::<Update>(),
        filters: any::<[Filter; 1]>(),
        projection: any::<Option<Projection>>(),
        learning: any::<Option<Learning>>(),
    };
    let _: fn(Filter, Update) -> Latent = Latent::new;
    let _: fn(&Latent) -> &Filter = Latent::filter;
}

fn learning() {
    implements!(Learning: Clone + Debug + Default + DeserializeOwned);
    implements!(Learning: PartialEq + Send + Serialize + Sync);
    let _ = Learning { log_likelihood: any::<Vec<f64>>(), converged: any::<bool>() };
}

fn projection() {
    implements!(Projection: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Projection {
        targets: any::<Vec<String>>(),
        offset: any::<Array1<f64>>(),
        weights: any::<Array2<f64>>(),
        noise: any::<Array1<f64>>(),
    };
}

fn body() {
    implements!(Body: Clone + Debug + PartialEq + Send + Serialize + Sync);
    let _ = Body::Multiscale(any::<Multiscale>());
    let _ = Body::Hybrid(any::<Hybrid>());
    let _ = Body::Wiener(any::<Wiener>());
    let _ = Body::Latent(any::<Latent>());
    let _ = Body::Auto(any::<Auto>());
    let _ = Body::Adaptive(any::<Adaptive>());
    let _ = Body::Kernel(any::<Kernel>());
}

fn decode_options() {
    implements!(DecodeOptions: Clone + Copy + Debug + Default + Send + Sync);
    let _ = DecodeOptions { sd: any::<bool>(), smooth: any::<bool>() };
}

fn decoded() {
    implements!(Decoded: Clone + Debug + Send + Sync);
    let _ = Decoded {
        states: any::<Vec<String>>(),
        mean: any::<Array2<f64>>(),
        sd: any::<Option<Array2<f64>>>(),
    };
}

fn decoder() {
    implements!(Decoder: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = Decoder::Ppf;
    let _ = Decoder::Kf;
    let _ = Decoder::Msf;
    let _ = Decoder::HybridKf;
    let _ = Decoder::FitKf;
    let _ = Decoder::Wiener;
    let _ = Decoder::Em;
    let _ = Decoder::Auto;
    let _ = Decoder::AdaptiveMsf;
    let _ = Decoder::Kernel;
    let _: &[Decoder] = Decoder::ALL;
    let _: fn(Decoder) -> &'static str = Decoder::name;
    let _: fn(&str) -> Option<Decoder> = Decoder::from_name;
    let _: fn(Decoder) -> bool = Decoder::is_linear;
    let _: fn(Decoder) -> bool = Decoder::uses_spikes;
    let _: fn(Decoder) -> bool = Decoder::uses_fields;
}

fn model() {
    implements!(Model: Clone + Debug + PartialEq + Send + Sync);
    let _ = Model {
        decoder: any::<Decoder>(),
        step: any::<f64>(),
        body: any::<Body>(),
    };
    let _: fn(&Model, &Recording, GridSettings) -> GridSettings = Model::reading;
    let _: fn(&Model, &Grid, Range<usize>, DecodeOptions, &Feedback) -> Result<Decoded> =
        Model::decode;
    let _: fn(&Model, &Grid, Range<usize>, DecodeOptions, &Feedback) -> Result<Decoded> =
        Model::decode_adapting;
    let _: fn(&Model) -> Option<&Latent> = Model::latent;
    let _: fn(&Model) -> Option<Model> = Model::without_projection;
    let _: fn(&Model) -> Result<()> = Model::check;
    let _: fn(&Model) -> Result<String> = Model::to_json;
    let _: fn(&str, &Feedback) -> Result<Model> = Model::from_json;
    let _: fn(&Model, &Grid, &Feedback) -> Result<Pushes> = Model::pushes;
}

fn multiscale() {
    implements!(Multiscale: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Multiscale { update: any::<Update>(), filters: any::<Vec<Filter>>() };
}

fn observations<'a>() {
    implements!(Observations<'static>: Send + Sync);
    let _ = Observations {
        steps: any::<Range<usize>>(),
        step: any::<f64>(),
        counts: any::<&'a Counts>(),
        units: any::<Vec<usize>>(),
        evidence: any::<Evidence>(),
    };
    let _: fn(&Filter, &'a Grid, Range<usize>, &Feedback) -> Result<Observations<'a>> =
        Observations::new;
    let _: fn(&Observations<'a>, &Filter, Update, DecodeOptions, &Feedback) -> Decoded =
        Observations::decode;
    fn run<'a>(
        this: &Observations<'a>,
        filter: &Filter,
        update: Update,
        feedback: &Feedback,
        visit: impl FnMut(&Posterior),
    ) {
        Observations::run(this, filter, update, feedback, visit)
    }
}

fn dynamics() {
    implements!(Dynamics: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Dynamics {
        transition: any::<Array2<f64>>(),
        offset: any::<Array1<f64>>(),
        noise: any::<Array2<f64>>(),
    };
}

fn field_tuning() {
    implements!(FieldTuning: Clone + Debug + DeserializeOwned);
    implements!(FieldTuning: PartialEq + Send + Serialize + Sync);
    let _ = FieldTuning {
        names: any::<Vec<String>>(),
        bias: any::<Array1<f64>>(),
        loading: any::<Array2<f64>>(),
        noise: any::<Array2<f64>>(),
    };
}

fn filter() {
    implements!(Filter: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Filter {
        states: any::<Vec<String>>(),
        dynamics: any::<Dynamics>(),
        initial: any::<Initial>(),
        spikes: any::<Option<SpikeTuning>>(),
        fields: any::<Option<FieldTuning>>(),
    };
    let _: fn(&Filter) -> Option<&SpikeTuning> = Filter::units;
    let _: fn(&Filter) -> Option<&FieldTuning> = Filter::features;
}

fn initial() {
    implements!(Initial: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Initial { mean: any::<Array1<f64>>(), covariance: any::<Array2<f64>>() };
}

fn spike_tuning() {
    implements!(SpikeTuning: Clone + Debug + DeserializeOwned);
    implements!(SpikeTuning: PartialEq + Send + Serialize + Sync);
    let _ = SpikeTuning {
        names: any::<Vec<String>>(),
        beta: any::<Array1<f64>>(),
        alpha: any::<Array2<f64>>(),
    };
}

fn update() {
    implements!(Update: Clone + Copy + Debug + Default + DeserializeOwned);
    implements!(Update: Eq + PartialEq + Send + Serialize + Sync);
    let _ = Update::Published;
    let _ = Update::Expected;
}

fn pushes() {
    implements!(Pushes: Send + Sync);
    let _ = Pushes {
        states: any::<Vec<String>>(),
        spikes: any::<Option<Array2<f64>>>(),
        fields: any::<Option<Array2<f64>>>(),
    };
}

fn wiener() {
    implements!(Wiener: Clone + Debug + DeserializeOwned + PartialEq + Send + Serialize + Sync);
    let _ = Wiener {
        states: any::<Vec<String>>(),
        inputs: any::<Inputs>(),
        history: any::<usize>(),
        mean: any::<Array1<f64>>(),
        offset: any::<Array1<f64>>(),
        weights: any::<Array2<f64>>(),
        ridge: any::<Vec<f64>>(),
    };
}
