//! The public items of `experiments` in release 0.1.0.

use std::fmt::Debug;
use std::ops::Range;

use decode::Model;
use experiments::{
    Addition, AdditionSettings, Bands, Cell, Constraints, Contributions, Controller, Crossval,
    CrossvalSettings, Decomposition, DimensionSettings, DimensionSweep, Dropping, DroppingSettings,
    Experiment, FeatureSettings, FeatureSweep, Matching, Mode, ModeTable, Overlap, OverlapSettings,
    Perturbation, Plane, Protocol, Push, PushSettings, Row, Scale, Signals, Split, Touch, Trained,
    TrialMeasures, TrialSettings, Tuning, TuningSettings,
};
use fit::Settings;
use ndarray::Array2;
use numerics::significance::Test;
use recording::{Feedback, Grid, Pulse, Recording, Result, Span};

use super::any;

fn addition<'a>() {
    implements!(Addition<'static>: Experiment + Send + Sync);
    let _: fn(
        &Grid,
        &'a Settings,
        &Protocol,
        &AdditionSettings,
        &Feedback,
    ) -> Result<Addition<'a>> = Addition::new;
}

fn addition_settings() {
    implements!(AdditionSettings: Clone + Debug + Default + Send + Sync);
    let _ = AdditionSettings {
        adding: any::<Vec<Scale>>(),
        base: any::<Option<Vec<usize>>>(),
        added: any::<Option<usize>>(),
        repeats: any::<usize>(),
        pool: any::<Option<usize>>(),
        seed: any::<u64>(),
    };
}

fn scale() {
    implements!(Scale: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = Scale::Spikes;
    let _ = Scale::Fields;
}

fn bands<'a>() {
    implements!(Bands<'static>: Experiment + Send + Sync);
    let _: fn(
        &Grid,
        &'a Settings,
        &Protocol,
        &AdditionSettings,
        &[String],
        &Feedback,
    ) -> Result<Bands<'a>> = Bands::new;
}

fn constraints() {
    implements!(Constraints: Clone + Copy + Debug + Send + Sync);
    let _ = Constraints {
        interval: any::<f64>(),
        min_amplitude: any::<f64>(),
        max_amplitude: any::<f64>(),
        threshold: any::<f64>(),
    };
}

fn controller() {
    implements!(Controller: Send + Sync);
    let _: Model = any::<Controller>().model;
    let _: fn(&Grid, &Settings, &Feedback) -> Result<Controller> = Controller::learn;
    let _: fn(&Controller, &Grid, &Constraints, &Feedback) -> Result<Vec<Pulse>> =
        Controller::pulses;
}

fn matching<'a>() {
    implements!(Matching<'static>: Send + Sync);
    let _: &'static str = any::<Matching<'a>>().signal;
    let _: fn(&Recording, &Recording, &'a [Touch], f64) -> Result<Vec<Matching<'a>>> =
        Matching::all;
    let _: fn() -> Vec<String> = Matching::columns;
    let _: fn(&Matching<'a>) -> (f64, f64, Test) = Matching::test;
    fn rows<'a>(this: &Matching<'a>, recording: &str) -> impl Iterator<Item = Row> {
        Matching::rows(this, recording)
    }
}

fn touch() {
    implements!(Touch: Send + Sync);
    let _ = Touch { time: any::<f64>(), site: any::<String>() };
    let _: fn(&Recording, &str, Span, f64) -> Result<Vec<Touch>> = Touch::all;
}

fn crossval<'a>() {
    implements!(Crossval<'static>: Experiment + Send + Sync);
    let _: fn(
        &'a Grid,
        &'a Settings,
        &Protocol,
        CrossvalSettings,
        &Feedback,
    ) -> Result<Crossval<'a>> = Crossval::new;
    let _: fn(
        &'a Grid,
        &'a Settings,
        &'a Trained,
        &Protocol,
        CrossvalSettings,
    ) -> Result<Crossval<'a>> = Crossval::of_trained;
}

fn crossval_settings() {
    implements!(CrossvalSettings: Clone + Copy + Debug + Default + Send + Sync);
    let _ = CrossvalSettings {
        per_fold: any::<bool>(),
        chance: any::<usize>(),
        nmse: any::<bool>(),
        seed: any::<u64>(),
    };
}

fn trained() {
    implements!(Trained: Send + Sync);
    let _ = Trained { recording: any::<String>(), model: any::<Model>() };
}

fn dimension_settings() {
    implements!(DimensionSettings: Clone + Debug + Send + Sync);
    let _ = DimensionSettings {
        dimensions: any::<Vec<usize>>(),
        signals: any::<Option<Vec<Signals>>>(),
        combinations: any::<Vec<String>>(),
        draw_spikes: any::<Option<usize>>(),
        draw_fields: any::<Option<usize>>(),
        repeats: any::<usize>(),
        shuffled: any::<bool>(),
        behavior: any::<bool>(),
        perturbations: any::<Vec<Perturbation>>(),
        near: any::<Option<f64>>(),
        seed: any::<u64>(),
    };
}

fn dimension_sweep<'a>() {
    implements!(DimensionSweep<'static>: Experiment + Send + Sync);
    let _: fn(
        &'a Grid,
        &'a Settings,
        &Protocol,
        &'a DimensionSettings,
    ) -> Result<DimensionSweep<'a>> = DimensionSweep::new;
}

fn perturbation() {
    implements!(Perturbation: Clone + Copy + Debug + PartialEq + Send + Sync);
    let _ = Perturbation::Decay(any::<f64>());
    let _ = Perturbation::Frequency(any::<f64>());
}

fn contributions<'a>() {
    implements!(Contributions<'static>: Experiment + Send + Sync);
    let _: fn(&'a Grid, &'a Settings, &Protocol, &DroppingSettings) -> Result<Contributions<'a>> =
        Contributions::new;
}

fn dropping<'a>() {
    implements!(Dropping<'static>: Experiment + Send + Sync);
    let _: fn(
        &'a Grid,
        &'a Settings,
        &Protocol,
        &DroppingSettings,
        &Feedback,
    ) -> Result<Dropping<'a>> = Dropping::new;
}

fn dropping_settings() {
    implements!(DroppingSettings: Clone + Debug + Send + Sync);
    let _ = DroppingSettings {
        dropping: any::<Option<Vec<Signals>>>(),
        dropped: any::<Option<Vec<usize>>>(),
        ranking: any::<f64>(),
    };
}

fn signals() {
    implements!(Signals: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = Signals::Spikes;
    let _ = Signals::Fields;
    let _ = Signals::Both;
    let _: [Signals; 3] = Signals::ALL;
    let _: fn(Signals) -> &'static str = Signals::name;
}

fn feature_settings() {
    implements!(FeatureSettings: Clone + Debug + Default + Send + Sync);
    let _ = FeatureSettings { lags: any::<Option<Vec<f64>>>(), single: any::<bool>() };
}

fn feature_sweep<'a>() {
    implements!(FeatureSweep<'static>: Experiment + Send + Sync);
    let _: fn(
        &'a Grid,
        &'a Settings,
        &Protocol,
        &FeatureSettings,
        &Feedback,
    ) -> Result<FeatureSweep<'a>> = FeatureSweep::new;
}

fn decomposition() {
    implements!(Decomposition: Clone + Debug + Send + Sync);
    let _: Vec<Mode> = any::<Decomposition>().modes;
    let _: Array2<f64> = any::<Decomposition>().basis;
    let _: Array2<f64> = any::<Decomposition>().inverse;
    let _: Array2<f64> = any::<Decomposition>().blocks;
    let _: fn(&Array2<f64>, f64) -> Result<Decomposition> = Decomposition::new;
    let _: fn(&Decomposition, &Mode) -> Array2<f64> = Decomposition::projector;
    let _: fn(&Decomposition, &Mode, f64, f64) -> Array2<f64> = Decomposition::with_mode;
}

fn mode() {
    implements!(Mode: Clone + Debug + PartialEq + Send + Sync);
    let _ = Mode {
        real: any::<f64>(),
        imaginary: any::<f64>(),
        decay: any::<f64>(),
        frequency: any::<f64>(),
        columns: any::<Range<usize>>(),
    };
    let _: fn(&Mode) -> bool = Mode::is_complex;
    let _: fn(&Mode) -> f64 = Mode::radius;
    let _: fn(&Mode) -> usize = Mode::dimension;
    let _: fn(&Mode) -> bool = Mode::is_separate;
}

fn mode_table<'a>() {
    implements!(ModeTable<'static>: Send + Sync);
    let _: fn(&'a Model, &Feedback) -> Result<ModeTable<'a>> = ModeTable::new;
    let _: fn(&ModeTable<'a>) -> (Vec<String>, Vec<Row>) = ModeTable::eigenvalues;
    let _: fn(&ModeTable<'a>, &str, &Grid, &Feedback) -> Result<(Vec<String>, Vec<Row>)> =
        ModeTable::with_predictions;
}

fn overlap<'a>() {
    implements!(Overlap<'static>: Experiment + Send + Sync);
    let _: fn(
        &'a Grid,
        &'a Settings,
        &'a Protocol,
        &'a OverlapSettings,
        &Feedback,
    ) -> Result<Overlap<'a>> = Overlap::new;
}

fn overlap_settings() {
    implements!(OverlapSettings: Clone + Debug + Send + Sync);
    let _ = OverlapSettings {
        adding: any::<Vec<Scale>>(),
        base: any::<Option<Vec<usize>>>(),
        repeats: any::<usize>(),
        pool: any::<Option<usize>>(),
        tolerance: any::<f64>(),
        seed: any::<u64>(),
    };
}

fn protocol() {
    implements!(Protocol: Clone + Copy + Debug + Default + Send + Sync);
    let _ = Protocol {
        folds: any::<usize>(),
        guard: any::<f64>(),
        split: any::<Split>(),
    };
}

fn split() {
    implements!(Split: Clone + Copy + Debug + Default + Eq + PartialEq + Send + Sync);
    let _ = Split::Time;
    let _ = Split::Trials;
}

fn push<'a>() {
    implements!(Push<'static>: Experiment + Send + Sync);
    let _: fn(&'a Grid, &Model, &PushSettings, &Feedback) -> Result<Push<'a>> = Push::new;
}

fn push_settings() {
    implements!(PushSettings: Clone + Debug + Send + Sync);
    let _ = PushSettings {
        plane: any::<Plane>(),
        velocity: any::<Vec<String>>(),
        epoch_start: any::<f64>(),
        max_lag: any::<f64>(),
        radius: any::<Option<f64>>(),
    };
}

fn plane() {
    implements!(Plane: Clone + Debug + Send + Sync);
    let _ = Plane { position: any::<Vec<String>>(), goal: any::<Vec<String>>() };
}

fn cell() {
    implements!(Cell: Clone + Debug + From<&'static str> + From<f64>);
    implements!(Cell: From<usize> + PartialEq + Send + Sync);
    let _ = Cell::Text(any::<String>());
    let _ = Cell::Integer(any::<i64>());
    let _ = Cell::Number(any::<f64>());
}

fn experiment<T: Experiment>() {
    let _: fn(&T, usize, usize) -> bool = T::share_work;
    struct Outside;
    impl Experiment for Outside {
        fn columns(&self) -> Vec<String> {
            any()
        }
        fn jobs(&self) -> usize {
            any()
        }
        fn run(&self, _: &[usize], _: &Feedback) -> Result<Vec<Vec<Row>>> {
            any()
        }
    }
}

fn row() {
    let _: Row = any::<Vec<Cell>>();
}

fn trial_measures<'a>() {
    implements!(TrialMeasures<'static>: Experiment + Send + Sync);
    let _: fn(&'a Grid, &'a TrialSettings, &Feedback) -> Result<TrialMeasures<'a>> =
        TrialMeasures::new;
}

fn trial_settings() {
    implements!(TrialSettings: Clone + Debug + Send + Sync);
    let _ = TrialSettings {
        plane: any::<Plane>(),
        radius: any::<f64>(),
        square: any::<bool>(),
        hold: any::<f64>(),
    };
}

fn tuning<'a>() {
    implements!(Tuning<'static>: Experiment + Send + Sync);
    let _: fn(&'a Grid, &TuningSettings, &Feedback) -> Result<Tuning<'a>> = Tuning::new;
}

fn tuning_settings() {
    implements!(TuningSettings: Clone + Debug + Send + Sync);
    let _ = TuningSettings {
        plane: any::<Plane>(),
        epoch: any::<Range<f64>>(),
        directions: any::<usize>(),
    };
}
