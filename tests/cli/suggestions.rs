//! What messages and `inspect` tell the user to type exists, and works.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;
use serde_json::Value;

use crate::support::{Scratch, project_file, real_data};

/// Slurm's flags, and a placeholder, which are named only where Slurm is spoken to.
const SLURM_FLAGS: [&str; 8] =
    ["all", "array", "clusters", "mail-type", "me", "name", "noheader", "parsable"];

/// Samples for which there need be no command: malformed, of a beta of NWB, or without a stream.
const WITHOUT_COMMAND: [&str; 6] = [
    "test_NEURALSG_raw.ns3",
    "matnwb_tutorial_b/ecephys_tutorial.nwb",
    "datafile001.nev",
    "hdf5.session.mat",
    "meta_only_ibl",
    "meta_only_probeinterface",
];

/// What only the user knows about a sample. The command must ask for each flag in turn.
const ANSWERS: [(&str, &str, &str); 6] = [
    ("l101210-001.mat", "--lfp-layout", "channels-by-time"),
    ("l101210-001.mat", "--lfp-rate", "1000"),
    ("human_grip", "--fields-time-unit", "ms"),
    ("bsoid_csv", "--behavior-rate", "60"),
    ("aqnwb_recording", "--wideband-rate", "30000"),
    ("curated_no_params", "--spikes-rate", "30000"),
];

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap();
    entries.map(|entry| entry.unwrap().path()).collect()
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        return entries(path)
            .iter()
            .flat_map(|path| rust_files(path))
            .collect();
    }
    Vec::from_iter(
        path.extension()
            .filter(|&end| end == "rs")
            .map(|_| path.to_owned()),
    )
}

/// The words that follow `--`. A placeholder in braces is kept.
fn flags_in(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_ascii_alphanumeric() && !"-{}_".contains(letter))
        .filter_map(|word| word.strip_prefix("--"))
        .filter(|flag| flag.starts_with(|first: char| first.is_ascii_lowercase() || first == '{'))
}

/// The flags of a command and of all below it.
fn flags_of(scratch: &Scratch, command: &str) -> BTreeSet<String> {
    let help = scratch.ok(&format!("{command} --help")).stdout;
    let mut flags = BTreeSet::new();
    // Text that describes a flag is indented further than the flag.
    for line in help
        .lines()
        .filter(|line| line.starts_with("  -") || line.starts_with("      --"))
    {
        flags.extend(flags_in(line).next().map(str::to_owned));
    }
    let below = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    for line in below
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "))
    {
        let name = line.split_whitespace().next().unwrap();
        if name != "help" {
            flags.extend(flags_of(scratch, &format!("{command} {name}")));
        }
    }
    flags
}

#[test]
fn every_flag_that_the_source_names_exists() {
    let known = flags_of(&Scratch::new(), "");
    let exists = |flag: &str| match flag.rsplit_once('}') {
        Some((start, end)) if start.contains('{') => known.iter().any(|own| own.ends_with(end)),
        _ => known.contains(flag.trim_end_matches('}')),
    };
    assert!(exists("{role}-rate") && !exists("{role}-speed") && !exists("spike-rate"));
    let mut unknown = Vec::new();
    for file in ["crates", "src"]
        .iter()
        .flat_map(|folder| rust_files(&project_file(folder)))
    {
        let text = std::fs::read_to_string(&file).unwrap();
        let is_slurm = text.contains("sbatch") || file.iter().any(|part| part == "slurm");
        for flag in flags_in(&text) {
            if !(exists(flag) || is_slurm && SLURM_FLAGS.contains(&flag)) {
                unknown.push(format!("{}: --{flag}", file.display()));
            }
        }
    }
    assert!(unknown.is_empty(), "{unknown:#?}");
}

/// What goes wrong with a sample: with its folder if that is read, or else with each file.
fn faults_of(sample: &Path) -> Vec<String> {
    let scratch = Scratch::new();
    let folder = sample.to_str().unwrap();
    let shown = inspected(&scratch, folder);
    if !shown.is_null() {
        return Vec::from_iter(follow(folder, &shown).err());
    }
    let mut files = entries(sample);
    files.retain(|file| !file.ends_with("EXPECT.json") && !file.ends_with("SOURCE.txt"));
    let files = files.iter().map(|file| file.to_str().unwrap());
    files
        .filter_map(|file| follow(file, &inspected(&scratch, file)).err())
        .collect()
}

/// Null if the input is refused.
fn inspected(scratch: &Scratch, input: &str) -> Value {
    let shown = scratch.run_arguments(&["inspect", input, "--json"]).stdout;
    serde_json::from_str(&shown).unwrap_or_default()
}

/// Runs a command through the shell, and gives its error.
fn error_of(command: &str) -> Option<String> {
    let scratch = Scratch::new();
    let output = Command::new("sh")
        .args(["-c", &command.replacen("msdecode", "\"$0\"", 1), env!("CARGO_BIN_EXE_msdecode")])
        .current_dir(scratch.path(""))
        .output()
        .unwrap();
    let worked = output.status.success() && scratch.path("recording.h5").exists();
    (!worked).then(|| String::from_utf8_lossy(&output.stderr).into_owned())
}

fn follow(input: &str, shown: &Value) -> Result<(), String> {
    let Some(mut command) = shown["command"].as_str().map(str::to_owned) else {
        let is_expected = WITHOUT_COMMAND.iter().any(|name| input.ends_with(name));
        return if is_expected { Ok(()) } else { Err(format!("{input}: no command")) };
    };
    for (_, flag, value) in ANSWERS.iter().filter(|answer| input.contains(answer.0)) {
        if !error_of(&command).is_some_and(|error| error.contains(flag)) {
            return Err(format!("{command}: does not ask for {flag}"));
        }
        command += &format!(" {flag} {value}");
    }
    error_of(&command).map_or(Ok(()), |error| Err(format!("{command}: {error}")))
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn the_suggested_command_imports_every_sample() {
    let mut formats = entries(&real_data("formats"));
    formats.retain(|path| path.is_dir());
    assert!(formats.len() >= 13, "{formats:?}");
    let samples: Vec<_> = formats.iter().flat_map(|format| entries(format)).collect();
    let faults: Vec<_> = samples
        .par_iter()
        .flat_map(|sample| faults_of(sample))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn colours_are_not_offered_as_spikes() {
    let scratch = Scratch::new();
    for file in ["trials/plan.mat", "trials/reach.mat"] {
        let run = scratch.run_arguments(&["inspect", real_data(file).to_str().unwrap()]);
        assert!(run.stdout.contains("D/epochColors: "), "{}", run.stdout);
        assert!(!run.stdout.contains("--spikes D/epoch"), "{}", run.stdout);
    }
}

#[test]
fn flat_binary_asks_only_for_flags_that_its_stream_has() {
    let scratch = Scratch::new();
    scratch.write("a.dat", [1; 64]);
    let known = flags_of(&scratch, "import");
    for role in formats::source::Role::ALL {
        let run = scratch.fails(&format!("import --{role} a.dat -o a.h5"), 1, &["flat binary"]);
        assert!(flags_in(&run.stderr).all(|flag| known.contains(flag)), "{}", run.stderr);
    }
}
