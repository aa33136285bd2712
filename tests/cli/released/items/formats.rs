//! The public items of `formats` in release 0.1.0.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use formats::import::{Derived, Imported, Request, Source, Wanted};
use formats::source::{Contents, Data, Item, Matrix, Options, Role, Stored, Values};
use ndarray::Array2;
use recording::{
    Channels, Clock, Column, Error, Feedback, Recording, Result, Spikes, Trials, Voltage,
    VoltageSource,
};

use super::any;

fn import_functions() {
    let _: fn(&Path) -> bool = formats::import::is_recording;
    let _: fn(&str) -> String = formats::import::quote;
    let _: fn(&Path, &Contents) -> Vec<(Role, String)> = formats::import::suggest;
    let _: fn(Option<&Path>, &Request, &Feedback) -> Result<Imported> = formats::import::import;
}

fn source_functions() {
    let _: fn(&Path, &Options, &Feedback) -> Result<Contents> = formats::source::list;
}

fn formats_functions() {
    let _: fn(&str) -> &str = formats::unguarded;
    let _: fn(&[u8]) -> Result<String> = formats::decode_text;
    let _: fn(&Path, &Feedback) -> Result<Recording> = formats::read;
    let _: fn(&Path, &Recording) -> Result<()> = formats::write;
}

fn source() {
    implements!(Source: Send + Sync);
    let _ = Source { path: any::<PathBuf>(), names: any::<Option<String>>() };
    let _: fn(&str, Option<&Path>) -> Source = Source::parse;
}

fn derived() {
    implements!(Derived: Clone + Copy + Debug + Eq + PartialEq + Send + Sync);
    let _ = Derived::Velocity;
    let _ = Derived::Speed;
}

fn wanted() {
    implements!(Wanted: Clone + Debug + Default + Send + Sync);
    let _ = Wanted {
        source: any::<Option<String>>(),
        options: any::<Options>(),
        start: any::<Option<f64>>(),
        per_second: any::<Option<f64>>(),
        times: any::<Option<String>>(),
        units: any::<Option<String>>(),
        transposed: any::<Option<bool>>(),
        columns: any::<Vec<String>>(),
        names: any::<Vec<String>>(),
        scale: any::<Option<f64>>(),
    };
}

fn request() {
    implements!(Request: Clone + Debug + Default + Send + Sync);
    let _ = Request {
        streams: any::<BTreeMap<Role, Wanted>>(),
        derive: any::<Vec<Derived>>(),
        needs_voltage: any::<bool>(),
    };
}

fn imported() {
    implements!(Imported: Send + Sync);
    let _ = Imported { recording: any::<Recording>(), files: any::<Vec<PathBuf>>() };
}

fn options() {
    implements!(Options: Clone + Debug + Default + Send + Sync);
    let _ = Options {
        role: any::<Option<Role>>(),
        rate: any::<Option<f64>>(),
        channels: any::<Option<usize>>(),
        dtype: any::<Option<String>>(),
        offset: any::<u64>(),
        labels: any::<Option<Vec<String>>>(),
    };
}

fn role() {
    implements!(Role: Clone + Copy + Debug + Display + Eq);
    implements!(Role: Ord + PartialEq + PartialOrd + Send + Sync);
    let _ = Role::Spikes;
    let _ = Role::Counts;
    let _ = Role::Wideband;
    let _ = Role::Lfp;
    let _ = Role::Fields;
    let _ = Role::Behavior;
    let _ = Role::Trials;
    let _: [Role; 7] = Role::ALL;
    let _: fn(Role) -> &'static str = Role::name;
    let _: fn(f64) -> Role = Role::of_voltage;
}

fn contents() {
    let _ = Contents {
        format: any::<String>(),
        items: any::<Vec<Item>>(),
        files: any::<Vec<PathBuf>>(),
    };
}

fn item() {
    let _: String = any::<Item>().name;
    let _: String = any::<Item>().summary;
    let _: Option<Role> = any::<Item>().role;
    let _: Option<(usize, usize)> = any::<Item>().shape;
    let _: Option<String> = any::<Item>().problem;
    let _: fn(Item, Role) -> Item = Item::with_role;
    let _: fn(Item, usize, usize) -> Item = Item::with_shape;
    let _: fn(&Item, &Feedback) -> Result<Data> = Item::load;
    fn new(
        name: impl Into<String>,
        summary: impl Into<String>,
        load: impl Fn(&Feedback) -> Result<Data> + 'static,
    ) -> Item {
        Item::new(name, summary, load)
    }
    fn unreadable(name: impl Into<String>, error: Error) -> Item {
        Item::unreadable(name, error)
    }
}

fn data() {
    let _ = Data::Spikes(any::<Spikes>());
    let _ = Data::Voltage(any::<Voltage>());
    let _ = Data::Matrix(any::<Matrix>());
    let _ = Data::Cells { times: any::<Vec<Vec<f64>>>(), names: any::<Vec<String>>() };
    let _ = Data::Table(any::<Vec<(String, Column)>>());
    let _ = Data::Trials(any::<Trials>());
}

fn matrix() {
    let _ = Matrix {
        values: any::<Values>(),
        clock: any::<Option<Clock>>(),
        channels: any::<Option<Channels>>(),
        time_first: any::<bool>(),
    };
    let _: fn(Values) -> Matrix = Matrix::plain;
}

fn values() {
    let _ = Values::Held(any::<Array2<f64>>());
    let _ = Values::Stored(any::<Box<dyn Stored>>());
}

fn stored() {
    struct Outside;
    impl Stored for Outside {
        fn shape(&self) -> (usize, usize) {
            any()
        }
        fn load(&self) -> Result<Array2<f64>> {
            any()
        }
        fn stream(&self, _: bool) -> Result<Arc<dyn VoltageSource>> {
            any()
        }
    }
}
