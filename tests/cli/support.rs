//! What the tests share: a scratch folder to run the binary in, its tables, and small recordings.

use std::path::{Path, PathBuf};
use std::process::Command;

use ndarray::Array2;
use numerics::random;
use recording::{Channels, Clock, Recording, Spikes, Stream};

/// A folder that is removed with the test. The binary runs in it, so its files need no path.
pub struct Scratch(tempfile::TempDir);

/// How a run ended.
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The binary with these arguments, not yet started.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_msdecode"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    /// Runs the binary, however it ends, except that it must not panic.
    pub fn run_arguments(&self, arguments: &[&str]) -> Run {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let run = Run {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        };
        assert!(!run.stderr.contains("panicked"), "{arguments:?} panicked:\n{}", run.stderr);
        run
    }

    /// The same for a command line, which is split at spaces.
    pub fn run(&self, line: &str) -> Run {
        self.run_arguments(&line.split_whitespace().collect::<Vec<_>>())
    }

    /// Runs a command line that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Run {
        let run = self.run(line);
        assert_eq!(run.status, Some(0), "`{line}` failed:\n{}", run.stderr);
        run
    }

    /// The table that a command line prints.
    #[track_caller]
    pub fn table(&self, line: &str) -> Table {
        self.ok(line).table()
    }

    /// Runs a command line that must end with this status, and a message that has all of these
    /// words.
    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, words: &[&str]) -> Run {
        let run = self.run(line);
        assert_eq!(run.status, Some(status), "`{line}` said:\n{}", run.stderr);
        run.assert_says(words);
        run
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn write_recording(&self, name: &str, recording: &Recording) {
        // A process that another test starts meanwhile inherits HDF5's lock on the file, but not on
        // a copy of it.
        let staging = Scratch::new();
        formats::write(&staging.path(name), recording).unwrap();
        std::fs::copy(staging.path(name), self.path(name)).unwrap();
    }

    /// Copies a file into the folder under its own name, so that a command line needs no path,
    /// which may have spaces.
    pub fn copy(&self, source: impl AsRef<Path>) {
        let source = source.as_ref();
        let contents =
            std::fs::read(source).unwrap_or_else(|error| panic!("{}: {error}", source.display()));
        self.write(source.file_name().unwrap().to_str().unwrap(), contents);
    }

    /// The names in the folder, sorted.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }
}

impl Run {
    pub fn table(&self) -> Table {
        Table::parse(&self.stdout)
    }

    /// Standard error has all of these words.
    #[track_caller]
    pub fn assert_says(&self, words: &[&str]) {
        for word in words {
            assert!(self.stderr.contains(word), "`{word}` is not in:\n{}", self.stderr);
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn parse(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let cells = |record: &csv::StringRecord| record.iter().map(str::to_owned).collect();
        let header = cells(reader.headers().unwrap());
        Self {
            header,
            rows: reader
                .records()
                .map(|record| cells(&record.unwrap()))
                .collect(),
        }
    }

    pub fn read(path: impl AsRef<Path>) -> Self {
        Self::parse(&std::fs::read_to_string(path).unwrap())
    }

    #[track_caller]
    fn position(&self, column: &str) -> usize {
        let position = self.header.iter().position(|name| name == column);
        position.unwrap_or_else(|| panic!("no column {column} in {:?}", self.header))
    }

    #[track_caller]
    pub fn text(&self, column: &str) -> Vec<&str> {
        let position = self.position(column);
        self.rows.iter().map(|row| row[position].as_str()).collect()
    }

    /// An empty cell is NaN.
    #[track_caller]
    pub fn numbers(&self, column: &str) -> Vec<f64> {
        self.text(column)
            .iter()
            .map(|cell| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() })
            .collect()
    }

    /// The rows that have this text in a column.
    #[track_caller]
    pub fn filter(&self, column: &str, text: &str) -> Self {
        let position = self.position(column);
        Self {
            header: self.header.clone(),
            rows: self
                .rows
                .iter()
                .filter(|r| r[position] == text)
                .cloned()
                .collect(),
        }
    }

    /// There are rows, and these columns hold finite numbers in all of them.
    #[track_caller]
    pub fn assert_finite<S: AsRef<str>>(&self, columns: &[S]) {
        assert!(!self.rows.is_empty(), "the table is empty");
        for column in columns.iter().map(AsRef::as_ref) {
            let row = self
                .numbers(column)
                .iter()
                .position(|value| !value.is_finite());
            assert_eq!(row.map(|row| &self.rows[row]), None, "{column} is not finite");
        }
    }
}

/// Equally many values, at least one, each within an absolute tolerance. NaN fails.
#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len(), "the lengths differ");
    assert!(!actual.is_empty(), "there is nothing to compare");
    for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        assert!(
            (actual - expected).abs() <= tolerance,
            "value {index} is {actual}, not {expected} ± {tolerance}"
        );
    }
}

/// All numbers of a JSON number, vector or matrix, row by row.
pub fn json_numbers(value: &serde_json::Value) -> Vec<f64> {
    match value.as_array() {
        Some(items) => items.iter().flat_map(json_numbers).collect(),
        None => vec![
            value
                .as_f64()
                .unwrap_or_else(|| panic!("{value} is not a number")),
        ],
    }
}

/// A file of the repository.
pub fn project_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn golden(name: &str) -> PathBuf {
    project_file("tests/golden").join(name)
}

/// A file that is not in the repository, such as `data/rat-track.h5`. A test that calls this
/// carries `#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]`.
pub fn real_data(path: &str) -> PathBuf {
    Path::new(&std::env::var_os("MSDECODE_TEST_DATA").expect("MSDECODE_TEST_DATA is not set"))
        .join(path)
}

/// A well-behaved recording from 0 to `seconds`, to use or to spoil.
///
/// The targets `x` and `y` have a row at each multiple of 10 ms, from 0. Each electrode has one
/// unit, `e<electrode>`, and the features `e<electrode>.low` and `.high`, with a row at each
/// multiple of 50 ms, from 50 ms.
pub fn small_recording(seconds: usize, electrodes: usize, seed: u64) -> Recording {
    let steps = 100 * seconds;
    let rng = &mut random::stream(seed, &[]);
    let mut behavior = random::normal_matrix(rng, steps + 1, 2);
    for step in 1..=steps {
        for target in 0..2 {
            behavior[[step, target]] =
                0.98 * behavior[[step - 1, target]] + 0.2 * behavior[[step, target]];
        }
    }
    let numbers: Vec<i64> = (0..electrodes as i64).collect();
    let mut spikes = Spikes {
        channels: Channels::of_electrodes(numbers.clone()),
        ..Spikes::default()
    };
    for step in 1..=steps {
        for unit in 0..electrodes {
            let (sine, cosine) = f64::sin_cos(2.4 * unit as f64);
            let rate =
                25.0 * (0.5 * (cosine * behavior[[step, 0]] + sine * behavior[[step, 1]])).exp();
            for _ in 0..random::poisson(rng, rate * 0.01) {
                spikes.times.push((step as f64 - 0.5) * 0.01);
                spikes.units.push(unit as u32);
            }
        }
    }
    let loading = random::normal_matrix(rng, 2, 2 * electrodes) * 0.4;
    let sampled = Array2::from_shape_fn((steps / 5, 2), |(sample, target)| {
        behavior[[5 * (sample + 1), target]]
    });
    let fields =
        sampled.dot(&loading) + random::normal_matrix(rng, steps / 5, 2 * electrodes) + 3.0;
    Recording {
        start: Some(0.0),
        stop: Some(seconds as f64),
        spikes: Some(spikes),
        fields: Some(Stream {
            values: fields,
            clock: Clock::Regular { rate: 20.0, start: 0.05 },
            channels: Channels::of_bands(&numbers, &["low", "high"]),
        }),
        behavior: Some(Stream {
            values: behavior,
            clock: Clock::Regular { rate: 100.0, start: 0.0 },
            channels: Channels::named(["x", "y"]),
        }),
        ..Recording::default()
    }
}
