//! The public items of `recording` in release 0.1.0.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Range, RangeInclusive};
use std::str::FromStr;
use std::sync::Arc;

use ndarray::Array2;
use recording::{
    ChannelSet, Channels, Clock, Column, Counts, Electrodes, Error, ErrorKind, Features, Feedback,
    Grid, GridSettings, Origin, Progress, Pulse, Recording, Result, Selection, Span, Spikes,
    Stream, Timeline, Trials, Voltage, VoltageSource,
};

use super::any;

fn recording_functions() {
    let _: f64 = recording::EDGE;
    let _: fn(f64) -> String = recording::seconds;
    let _: usize = recording::MAX_STEPS;
    let _: usize = recording::MAX_VALUES;
    fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
        recording::list::<T>(items)
    }
}

fn clock() {
    implements!(Clock: Clone + Debug + PartialEq + Send + Sync);
    let _ = Clock::Regular { rate: any::<f64>(), start: any::<f64>() };
    let _ = Clock::Times(any::<Vec<f64>>());
    let _: fn(&Clock, usize) -> f64 = Clock::time;
    let _: fn(&Clock, f64, usize) -> f64 = Clock::since;
    let _: fn(&Clock) -> Option<f64> = Clock::interval;
    let _: fn(&Clock, usize, f64) -> Vec<Range<usize>> = Clock::runs;
    let _: fn(&Clock, usize) -> Option<Span> = Clock::span;
}

fn span() {
    implements!(Span: Clone + Copy + Debug + Display + PartialEq + Send + Sync);
    let _ = Span { start: any::<f64>(), stop: any::<f64>() };
    let _: fn(Span) -> f64 = Span::length;
    let _: fn(Span, f64) -> bool = Span::contains;
    let _: fn(Span, Span) -> bool = Span::overlaps;
}

fn counts<'a>() {
    implements!(Counts: Clone + Debug + Default + Send + Sync);
    let _: Channels = any::<Counts>().channels;
    let _: Option<Vec<Vec<f64>>> = any::<Counts>().times;
    let _: fn(Channels, usize, Vec<(u32, u32, f32)>, Vec<bool>) -> Counts = Counts::new;
    let _: fn(&'a Counts, usize) -> &'a [(u32, f32)] = Counts::at;
    let _: fn(&Counts, usize) -> bool = Counts::is_missing;
    let _: fn(&Counts, &[usize]) -> Vec<Option<usize>> = Counts::positions;
    let _: fn(&Counts, Range<usize>) -> Array2<f64> = Counts::dense;
}

fn pulse() {
    implements!(Pulse: Clone + Copy + Debug + PartialEq + Send + Sync);
    let _ = Pulse {
        time: any::<f64>(),
        site: any::<i64>(),
        amplitude: any::<f64>(),
    };
}

fn feedback() {
    implements!(Feedback: Clone + Default + Send + Sync);
    let _: fn(Arc<dyn Progress>) -> Feedback = Feedback::new;
    let _: fn(&Feedback) -> Feedback = Feedback::without_progress;
    let _: fn(&Feedback) -> Vec<String> = Feedback::take_notes;
    let _: fn(&Feedback, &str, usize) = Feedback::begin;
    let _: fn(&Feedback, usize) = Feedback::advance;
    let _: fn(&Feedback, &str) = Feedback::remark;
    fn note(this: &Feedback, text: impl Into<String>) {
        Feedback::note(this, text)
    }
    fn note_names<S: AsRef<str>>(this: &Feedback, text: &str, names: impl IntoIterator<Item = S>) {
        Feedback::note_names::<S>(this, text, names)
    }
}

fn progress() {
    struct Outside;
    impl Progress for Outside {
        fn begin(&self, _: &str, _: u64) {
            any()
        }
        fn advance(&self, _: u64) {
            any()
        }
        fn remark(&self, _: &str) {
            any()
        }
    }
}

fn features() {
    implements!(Features: Clone + Debug + Default + Send + Sync);
    let _ = Features {
        channels: any::<Channels>(),
        steps: any::<Vec<usize>>(),
        values: any::<Array2<f64>>(),
        interval: any::<Option<f64>>(),
    };
    let _: fn(&Features, &Range<usize>) -> Range<usize> = Features::samples_in;
}

fn grid() {
    implements!(Grid: Clone + Debug + Send + Sync);
    let _: Timeline = any::<Grid>().timeline;
    let _: Counts = any::<Grid>().spikes;
    let _: Features = any::<Grid>().fields;
    let _: Vec<String> = any::<Grid>().targets;
    let _: Array2<f64> = any::<Grid>().behavior;
    let _: Option<Trials> = any::<Grid>().trials;
    let _: bool = any::<Grid>().shares_electrodes;
    let _: fn(&Recording, &GridSettings, &Feedback) -> Result<Grid> = Grid::new;
    let _: fn(&Grid) -> Range<usize> = Grid::all_steps;
    let _: fn(&Grid) -> ChannelSet = Grid::all_channels;
    let _: fn(&Grid, &[i64], &[i64]) -> ChannelSet = Grid::channels_on;
    let _: fn(&Grid, &ChannelSet) -> Grid = Grid::subset;
    let _: fn(&mut Grid, usize) = Grid::rotate_behavior;
}

fn grid_settings() {
    implements!(GridSettings: Clone + Debug + Default + Send + Sync);
    let _: f64 = any::<GridSettings>().step;
    let _: Option<f64> = any::<GridSettings>().from;
    let _: Option<f64> = any::<GridSettings>().to;
    let _: Selection = any::<GridSettings>().selection;
    let _: bool = any::<GridSettings>().spike_times;
    let _: bool = any::<GridSettings>().lfp;
}

fn timeline() {
    implements!(Timeline: Clone + Copy + Debug + PartialEq + Send + Sync);
    let _ = Timeline {
        start: any::<f64>(),
        step: any::<f64>(),
        steps: any::<usize>(),
    };
    let _: fn(Span, f64) -> Result<Timeline> = Timeline::new;
    let _: fn(&Timeline, f64) -> Option<usize> = Timeline::step_of;
    let _: fn(&Timeline, usize) -> f64 = Timeline::end;
    let _: fn(&Timeline, Span) -> Range<usize> = Timeline::steps_in;
    let _: fn(&Timeline, f64) -> usize = Timeline::steps_for;
}

fn origin() {
    implements!(Origin: Clone + Debug + Default + PartialEq + Send + Sync);
    let _ = Origin {
        settings: any::<Option<String>>(),
        thresholds: any::<Vec<f64>>(),
        not_causal: any::<BTreeSet<&'static str>>(),
    };
}

fn channel_set() {
    implements!(ChannelSet: Clone + Debug + Default + Eq + Hash + PartialEq + Send + Sync);
    let _ = ChannelSet { units: any::<Vec<usize>>(), features: any::<Vec<usize>>() };
}

fn electrodes() {
    implements!(Electrodes: Clone + Debug + Default + FromStr + PartialEq + Send + Sync);
    let _ = Electrodes::All;
    let _ = Electrodes::Listed(any::<Vec<RangeInclusive<i64>>>());
    let _: fn() -> Electrodes = Electrodes::none;
    let _: fn(&Electrodes, &str, &Channels) -> Result<Vec<usize>> = Electrodes::choose;
}

fn selection() {
    implements!(Selection: Clone + Debug + Default + Send + Sync);
    let _ = Selection {
        spike_channels: any::<Electrodes>(),
        field_channels: any::<Electrodes>(),
        bands: any::<Vec<String>>(),
        targets: any::<Vec<String>>(),
    };
}

fn channels() {
    implements!(Channels: Clone + Debug + Default + PartialEq + Send + Sync);
    let _ = Channels {
        names: any::<Vec<String>>(),
        electrodes: any::<Option<Vec<i64>>>(),
        bands: any::<Option<Vec<String>>>(),
    };
    let _: fn(&Channels, &str, &[String]) -> Result<Vec<usize>> = Channels::find;
    let _: fn(Vec<i64>) -> Channels = Channels::of_electrodes;
    let _: fn(&Channels) -> usize = Channels::len;
    let _: fn(&Channels) -> bool = Channels::is_empty;
    let _: fn(&Channels, usize) -> i64 = Channels::electrode;
    let _: fn(&Channels) -> Vec<i64> = Channels::distinct_electrodes;
    let _: fn(&Channels) -> Vec<&str> = Channels::distinct_bands;
    let _: fn(&Channels, &[usize]) -> Vec<String> = Channels::names_of;
    let _: fn(&Channels, &[usize]) -> Channels = Channels::subset;
    fn named<S: Into<String>>(names: impl IntoIterator<Item = S>) -> Channels {
        Channels::named::<S>(names)
    }
    fn of_bands<S: AsRef<str>>(electrodes: &[i64], bands: &[S]) -> Channels {
        Channels::of_bands::<S>(electrodes, bands)
    }
    fn on_electrode(this: &Channels, electrode: i64) -> impl Iterator<Item = usize> {
        Channels::on_electrode(this, electrode)
    }
}

fn column() {
    implements!(Column: Clone + Debug + PartialEq + Send + Sync);
    let _ = Column::Numbers(any::<Vec<f64>>());
    let _ = Column::Vectors(any::<Array2<f64>>());
    let _ = Column::Text(any::<Vec<String>>());
}

fn recording() {
    implements!(Recording: Clone + Default + Send + Sync);
    let _: Option<f64> = any::<Recording>().start;
    let _: Option<f64> = any::<Recording>().stop;
    let _: Option<Spikes> = any::<Recording>().spikes;
    let _: Option<Stream> = any::<Recording>().counts;
    let _: Option<Voltage> = any::<Recording>().wideband;
    let _: Option<Voltage> = any::<Recording>().lfp;
    let _: Option<Stream> = any::<Recording>().fields;
    let _: Option<Stream> = any::<Recording>().behavior;
    let _: Option<Trials> = any::<Recording>().trials;
    let _: Origin = any::<Recording>().origin;
    let _: fn(Recording, &Feedback) -> Result<Recording> = Recording::validated;
    let _: fn(&Recording, Option<f64>, Option<f64>) -> Result<Span> = Recording::span;
    let _: fn(&Recording, &Feedback) = Recording::note_oddities;
    let _: fn(&Recording) -> Result<Vec<Pulse>> = Recording::pulses;
    let _: fn(&Recording) -> Option<&Channels> = Recording::units;
    let _: fn(&Recording) -> Vec<(&'static str, Span)> = Recording::spans;
    fn streams<'a>(this: &'a Recording) -> impl Iterator<Item = (&'static str, &'a Stream)> {
        Recording::streams(this)
    }
    fn voltages<'a>(this: &'a Recording) -> impl Iterator<Item = (&'static str, &'a Voltage)> {
        Recording::voltages(this)
    }
}

fn spikes() {
    implements!(Spikes: Clone + Debug + Default + PartialEq + Send + Sync);
    let _ = Spikes {
        times: any::<Vec<f64>>(),
        units: any::<Vec<u32>>(),
        channels: any::<Channels>(),
    };
}

fn stream() {
    implements!(Stream: Clone + Debug + PartialEq + Send + Sync);
    let _ = Stream {
        values: any::<Array2<f64>>(),
        clock: any::<Clock>(),
        channels: any::<Channels>(),
    };
    let _: fn(&Stream) -> usize = Stream::rows;
    let _: fn(&Stream) -> Option<Span> = Stream::span;
}

fn trials() {
    implements!(Trials: Clone + Debug + Default + PartialEq + Send + Sync);
    let _ = Trials {
        start: any::<Vec<f64>>(),
        stop: any::<Vec<f64>>(),
        columns: any::<BTreeMap<String, Column>>(),
    };
    let _: fn(&[Pulse], f64) -> Trials = Trials::of_pulses;
}

fn voltage() {
    implements!(Voltage: Clone + Send + Sync);
    let _ = Voltage {
        rows: any::<usize>(),
        clock: any::<Clock>(),
        channels: any::<Channels>(),
        scale: any::<Vec<f64>>(),
        source: any::<Arc<dyn VoltageSource>>(),
    };
    let _: fn(&Voltage) -> Option<Span> = Voltage::span;
}

fn voltage_source() {
    struct Outside;
    impl VoltageSource for Outside {
        fn read(&self, _: Range<usize>, _: &mut [f32]) -> Result<()> {
            any()
        }
    }
}

fn error() {
    implements!(Error: Debug + Display + Send + Sync + std::error::Error);
    let _ = Error {
        kind: any::<ErrorKind>(),
        cause: any::<String>(),
        help: any::<String>(),
    };
}

fn error_kind() {
    implements!(ErrorKind: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = ErrorKind::File;
    let _ = ErrorKind::Malformed;
    let _ = ErrorKind::Missing;
    let _ = ErrorKind::Setting;
    let _ = ErrorKind::TooLarge;
    let _ = ErrorKind::Numerical;
    fn because(this: ErrorKind, cause: impl Into<String>, help: impl Into<String>) -> Error {
        ErrorKind::because(this, cause, help)
    }
}

fn result<T>() {
    let _: Result<T> = any::<std::result::Result<T, Error>>();
}

fn fail() -> Result<()> {
    recording::fail!(Setting, "{} is too many", 3; "use at most {}", 2)
}
