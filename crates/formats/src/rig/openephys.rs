//! The Open Ephys binary format: `structure.oebin`, and a folder of samples and times for each
//! stream.

use std::path::{Component, Path, PathBuf};

use recording::{ErrorKind, Feedback, Result, fail};
use serde_json::Value;

use super::signals::{Channel, Kind, Signals};
use super::{file_name, find, read_description, within};
use crate::contents::{Contents, Item, Options, Role};
use crate::npy::Npy;

const STRUCTURE: &str = "structure.oebin";
const SAMPLES: &str = "continuous.dat";
const HELP: &str = "use the recording's folder as Open Ephys wrote it";

/// From a session's folder: record node, experiment, recording.
const DEPTH: usize = 3;

/// The `structure.oebin` files that a path stands for, and its stream's folder if it names only
/// one.
fn locate(path: &Path) -> (Vec<PathBuf>, Option<String>) {
    if file_name(path) == STRUCTURE {
        return (vec![path.to_owned()], None);
    }
    let samples =
        std::path::absolute(if path.is_dir() { path.join(SAMPLES) } else { path.to_owned() });
    let samples = samples.unwrap_or_default();
    match samples
        .ancestors()
        .nth(3)
        .map(|recording| recording.join(STRUCTURE))
    {
        Some(structure)
            if samples.ends_with(SAMPLES) && samples.is_file() && structure.is_file() =>
        {
            (vec![structure], samples.parent().map(file_name))
        }
        _ => (find(path, DEPTH, |file| file.ends_with(STRUCTURE)), None),
    }
}

pub(crate) fn recognises(path: &Path, _: &[u8]) -> bool {
    !locate(path).0.is_empty()
}

pub(crate) fn list(path: &Path, _: &Options, _: &Feedback) -> Result<Contents> {
    let (structures, only) = locate(path);
    let mut contents = Contents {
        format: "Open Ephys".to_owned(),
        items: Vec::new(),
        files: structures.clone(),
    };
    for structure in &structures {
        let recording = structure.parent().unwrap_or(path);
        let prefix = recording
            .strip_prefix(path)
            .ok()
            .filter(|_| structures.len() > 1)
            .unwrap_or(Path::new(""));
        match add_recording(&mut contents, structure, prefix, only.as_deref()) {
            Err(error) if structures.len() > 1 => contents
                .items
                .push(Item::unreadable(prefix.to_string_lossy(), error)),
            result => result?,
        }
    }
    if contents.items.is_empty() {
        fail!(
            Missing,
            "{STRUCTURE} describes no continuous data here";
            "name a recording that has voltage"
        );
    }
    Ok(contents)
}

fn add_recording(
    contents: &mut Contents,
    structure: &Path,
    prefix: &Path,
    only: Option<&str>,
) -> Result<()> {
    let json: Value = serde_json::from_str(&read_description(structure)?).map_err(|error| {
        ErrorKind::Malformed.because(format!("{STRUCTURE} is damaged: {error}"), HELP)
    })?;
    if let Some(version) = json["GUI version"].as_str() {
        contents.format = format!("Open Ephys {version}");
    }
    for stream in json["continuous"].as_array().into_iter().flatten() {
        let name = stream["folder_name"]
            .as_str()
            .unwrap_or_default()
            .trim_end_matches(['/', '\\']);
        if !matches!(Path::new(name).components().collect::<Vec<_>>()[..], [Component::Normal(_)]) {
            fail!(Malformed, "{STRUCTURE} has {name:?} as the folder of a stream"; "{HELP}");
        }
        if only.is_some_and(|only| only != name) {
            continue;
        }
        let folder = structure.with_file_name("continuous").join(name);
        contents.files.extend(find(&folder, 0, |_| true));
        let name = prefix.join(name).to_string_lossy().into_owned();
        match signals(stream, &folder) {
            Ok(signals) => contents.items.extend(signals.items(&name)),
            Err(error) => contents.items.push(Item::unreadable(name, error)),
        }
    }
    Ok(())
}

fn signals(stream: &Value, folder: &Path) -> Result<Signals> {
    let described = stream["channels"].as_array().into_iter().flatten();
    let channels = described
        .enumerate()
        .map(channel)
        .collect::<Result<Vec<_>>>()?;
    if channels.is_empty() || stream["num_channels"].as_u64() != Some(channels.len() as u64) {
        fail!(
            Malformed,
            "{STRUCTURE} lists {} channels, but num_channels is {}",
            channels.len(),
            stream["num_channels"];
            "{HELP}"
        );
    }
    let rate = positive(stream, "sample_rate")?;
    let path = folder.join(SAMPLES);
    let role = Role::of_voltage(rate);
    let mut signals = Signals {
        path,
        channels,
        role,
        rate,
        start: 0.0,
        times: None,
        promised: None,
        notes: Vec::new(),
    };
    set_clock(&mut signals, folder)?;
    Ok(signals)
}

fn positive(object: &Value, key: &str) -> Result<f64> {
    match object[key].as_f64() {
        Some(value) if value.is_normal() && value > 0.0 => Ok(value),
        _ => fail!(Malformed, "{STRUCTURE} has {} as a {key}", object[key]; "{HELP}"),
    }
}

/// `bit_volts` is in µV for electrodes and in V for all else, whatever `units` says of the latter.
fn channel((position, channel): (usize, &Value)) -> Result<Channel> {
    let text = |key: &str| channel[key].as_str().unwrap_or_default();
    let name = text("channel_name").to_uppercase();
    let about = text("description").to_uppercase();
    // Some boards put their port first, as in `A1_AUX1`.
    let named = |prefixes: &[&str]| {
        name.split(['_', '-', ' '])
            .any(|part| prefixes.iter().any(|p| part.starts_with(p)))
    };
    let kind = if named(&["SYNC"]) {
        Kind::Sync
    } else if named(&["ADC", "AUX", "AI", "ANALOG"])
        || ["ADC", "AUX", "ANALOG"]
            .iter()
            .any(|word| about.contains(word))
        || !matches!(text("units"), "" | "uV" | "µV" | "μV")
        || channel["type"].as_u64().is_some_and(|kind| kind != 0)
    {
        Kind::Analog
    } else {
        Kind::Neural
    };
    let scale = if kind == Kind::Sync { 1.0 } else { positive(channel, "bit_volts")? };
    Ok(Channel {
        kind,
        name: text("channel_name").to_owned(),
        electrode: position as i64,
        scale,
    })
}

/// A list of sample numbers or times. Only its ends are read, since it has a value for each sample.
struct Ticks {
    file: Npy,
    first: f64,
    last: f64,
}

impl Ticks {
    fn open(path: &Path) -> Result<Option<Self>> {
        let read = || {
            let file = Npy::open(path)?;
            let Some(end) = file.len().checked_sub(1) else { return Ok(None) };
            Ok(Some(Self {
                first: file.values(0..1)?[0],
                last: file.values(end..end + 1)?[0],
                file,
            }))
        };
        if path.is_file() {
            read().map_err(|error| within(path, error))
        } else {
            Ok(None)
        }
    }
}

/// From GUI 0.6 `timestamps.npy` has seconds on the clock that the streams share. Before, it had
/// the sample numbers.
fn set_clock(signals: &mut Signals, folder: &Path) -> Result<()> {
    let name = file_name(folder);
    let stamps = Ticks::open(&folder.join("timestamps.npy"))?;
    let (numbers, seconds) = match (Ticks::open(&folder.join("sample_numbers.npy"))?, stamps) {
        (Some(numbers), seconds) => (numbers, seconds),
        (None, Some(numbers)) if numbers.file.holds_integers() => {
            (numbers, Ticks::open(&folder.join("synchronized_timestamps.npy"))?)
        }
        (None, Some(_)) => fail!(Missing, "{name} has no sample_numbers.npy"; "{HELP}"),
        (None, None) => {
            signals.notes.push(format!(
                "{name} has no sample numbers: time starts at 0 s, and gaps cannot be seen"
            ));
            return Ok(());
        }
    };
    let count = numbers.file.len();
    let first = numbers.first;
    let elapsed = numbers.last - numbers.first;
    if elapsed.is_nan() || elapsed < (count - 1) as f64 {
        fail!(Malformed, "the sample numbers of {name} go back or repeat"; "{HELP}");
    }
    (signals.start, signals.promised) = (first / signals.rate, Some(count));
    // A stream that was never synchronised has −1 or 0 throughout.
    let nominal = signals.rate;
    let measured = seconds.filter(|times| times.file.len() == count && times.first >= 0.0);
    let measured = measured.map(|times| (times.first, elapsed / (times.last - times.first)));
    if let Some((start, rate)) = measured.filter(|(_, rate)| (rate / nominal - 1.0).abs() < 0.01) {
        signals.start = start;
        if (rate / nominal - 1.0).abs() * elapsed > 0.5 {
            signals.rate = rate;
            signals.notes.push(format!(
                "{name} runs at {rate:.4} Hz on the synchronised clock, not at {nominal} Hz"
            ));
        }
    }
    if elapsed > (count - 1) as f64 {
        let start = signals.start;
        let rate = signals.rate;
        let lost = elapsed - (count - 1) as f64;
        signals
            .notes
            .push(format!("{name} lacks {lost} samples: the others keep their times"));
        let times = move || {
            Ok(numbers
                .file
                .numbers()?
                .into_iter()
                .map(|n| start + (n - first) / rate)
                .collect())
        };
        signals.times = Some(Box::new(times));
    }
    Ok(())
}
