//! Commands called as another program calls them: no flags, and tables in memory.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use msdecode_commands::{
    Batch, Console, Context, Memory, closed_loop, crossval, preprocess, settings, sweep, trials,
    tuning,
};
use recording::{ErrorKind, Feedback, Progress};
use serde_json::{Value, json};

fn batch() -> Batch {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    Batch::new(vec![folder.join("../../tests/stored/recording-1.h5")])
}

fn crossval_settings(given: Value) -> anyhow::Result<crossval::Settings> {
    settings::from_map(given.as_object().unwrap())
}

#[test]
fn a_table_and_its_notes_come_back_as_values() {
    let memory = Arc::new(Memory::default());
    let context = Context::new(memory.clone());
    let settings = crossval_settings(json!({"decoder": "ppf", "folds": 2, "history": 1})).unwrap();
    let mut batch = batch();
    batch.recordings.push(PathBuf::from("absent.h5"));
    crossval::run(&batch, &settings, &context).unwrap();
    let table = String::from_utf8(memory.take_output()).unwrap();
    assert!(table.starts_with("recording,decoder,target,cc,"), "{table}");
    assert_eq!(table.matches("\nrecording-1,ppf,joint").count(), 2);
    assert_eq!(context.notes()[0], "--history has no effect on ppf");
    assert!(context.errors()[0].starts_with("absent.h5"));
}

#[test]
fn a_wrong_setting_is_refused_by_name() {
    let refusal = |given| crossval_settings(given).unwrap_err().to_string();
    assert!(refusal(json!({"fold": 2})).contains("`fold`"));
    assert!(refusal(json!({"decoder": ["kalman"]})).contains("kalman"));
}

#[test]
fn serde_gives_a_sweep_its_own_defaults() {
    let settings: sweep::dimension::Settings = serde_json::from_value(json!({"guard": 1})).unwrap();
    assert_eq!(settings.protocol.folds, 5);
    assert_eq!(settings.protocol.guard, "1s".parse().unwrap());
}

/// Cancels the run at its first sign of work.
#[derive(Default)]
struct Impatient(OnceLock<Feedback>);

impl Progress for Impatient {
    fn begin(&self, _task: &str, _total: u64) {
        self.0.get().unwrap().cancel();
    }
    fn advance(&self, _done: u64) {}
    fn remark(&self, _text: &str) {}
}

impl Console for Impatient {
    fn output(&self) -> Box<dyn Write> {
        Box::new(std::io::sink())
    }
}

#[test]
fn a_cancelled_run_fails_as_such_and_writes_no_table() {
    let folder = tempfile::tempdir().unwrap();
    let console = Arc::new(Impatient::default());
    let context = Context::new(console.clone());
    console.0.get_or_init(|| context.feedback.clone());
    let mut batch = batch();
    batch.output = Some(folder.path().join("t.csv"));
    let settings = crossval_settings(json!({"folds": 2})).unwrap();
    let error = crossval::run(&batch, &settings, &context).unwrap_err();
    assert_eq!(error.downcast_ref::<recording::Error>().unwrap().kind, ErrorKind::Cancelled);
    assert!(context.errors().is_empty());
    assert!(!folder.path().join("t.csv").exists());
}

fn assert_refused(outcome: anyhow::Result<()>, flag: &str) {
    let error = outcome.unwrap_err();
    assert!(batch::is_usage(&error) && error.to_string().contains(flag), "{error}");
}

#[test]
fn numbers_out_of_range_are_refused_before_any_work() {
    let context = Context::new(Arc::new(Memory::default()));
    let mut settings = closed_loop::Settings::default();
    settings.units = 0;
    assert_refused(closed_loop::run(None, &settings, &context), "--units");

    let mut settings = preprocess::Settings::default();
    settings.hop = f64::NAN;
    let absent = Path::new("absent.h5");
    assert_refused(preprocess::run(absent, Path::new("-"), &settings, &context), "--hop");

    let batch = Batch::new(vec![absent.to_owned()]);
    let mut settings = tuning::Settings::default();
    settings.directions = 1;
    assert_refused(tuning::run(&batch, &settings, &context), "--directions");
    assert_refused(trials::run(&batch, &trials::Settings::default(), &context), "--radius");
}
