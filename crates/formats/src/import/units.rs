//! The unit of time that the name of a column or variable gives.

use recording::{Result, fail};

use crate::contents::Role;

/// The ways to write a time unit in a name, with how many make a second.
const UNITS: [(&[&str], f64); 6] = [
    (&["s", "sec", "secs", "second", "seconds"], 1.0),
    (&["ms", "msec", "msecs", "millis", "millisecond", "milliseconds"], 1e3),
    (
        &["us", "µs", "μs", "usec", "µsec", "micros", "microsecond", "microseconds"],
        1e6,
    ),
    (&["ns", "nsec", "nanosecond", "nanoseconds"], 1e9),
    (&["min", "mins", "minute", "minutes"], 1.0 / 60.0),
    (&["h", "hr", "hrs", "hour", "hours"], 1.0 / 3600.0),
];

/// Last words that are units, though they stand in no brackets and have no certain length.
const OTHERS: [&str; 14] = [
    "frame", "frames", "sample", "samples", "tick", "ticks", "bins", "cycles", "d", "day", "days",
    "m", "cs", "ps",
];

/// How units other than seconds begin in other languages.
const STEMS: [&str; 7] = ["minut", "millis", "milis", "mikrose", "stunde", "heure", "hora"];

/// How many of a unit, in lower case, make a second.
pub(super) fn per_second(unit: &str) -> Option<f64> {
    UNITS
        .iter()
        .find(|(spellings, _)| spellings.contains(&unit))
        .map(|(_, count)| *count)
}

/// What stands in a name's last brackets, unless they are part of a path.
fn bracketed(name: &str) -> Option<&str> {
    let (inside, after) = name.rsplit_once(['(', '['])?.1.split_once([')', ']'])?;
    let inside = inside
        .trim()
        .trim_start_matches("in ")
        .trim_end_matches('.');
    (!after.contains(['/', '.']) && !inside.is_empty()).then_some(inside)
}

fn last_word(name: &str) -> Option<&str> {
    name.split(|letter: char| !letter.is_alphanumeric())
        .rfind(|word| !word.is_empty())
}

/// The unit that is in a name's brackets, or else is its last word.
pub(super) fn unit_in(name: &str) -> Option<f64> {
    let name = name.to_lowercase();
    per_second(bracketed(&name).or(last_word(&name))?)
}

/// A unit that a name gives, and whose length is not known.
pub(super) fn unknown_unit(name: &str) -> Option<String> {
    let name = name.to_lowercase();
    let unit = bracketed(&name).or(last_word(&name).filter(|word| OTHERS.contains(word)))?;
    per_second(unit).is_none().then(|| unit.to_owned())
}

/// A word of a name that may be a unit other than seconds, though it is not where we read one:
/// as in `time_min_cam`, or `Zeit_Minuten`.
fn doubtful_unit(name: &str) -> Option<String> {
    let name = name.to_lowercase();
    let words: Vec<&str> = name
        .split(|letter: char| !letter.is_alphanumeric())
        .collect();
    let follows_time = |pair: &&[&str]| {
        (pair[0] == "t" || pair[0].starts_with("time"))
            && per_second(pair[1]).is_some_and(|count| count != 1.0)
    };
    let inner = words.windows(2).find(follows_time).map(|pair| pair[1]);
    let is_foreign = |word: &&str| STEMS.iter().any(|stem| word.starts_with(stem));
    let word = inner.or(last_word(&name).filter(is_foreign))?;
    unit_in(&name).is_none().then(|| word.to_owned())
}

/// Asks about a unit that is not known, which is never taken for seconds.
pub(super) fn refuse_unknown(name: &str, role: Role) -> Result<()> {
    let cause = match (unknown_unit(name), doubtful_unit(name)) {
        (Some(unit), _) => format!("{name} is in `{unit}`, which is not a known unit of time"),
        (None, Some(word)) => format!("{name} may be in `{word}`, and not in seconds"),
        (None, None) => return Ok(()),
    };
    let counted = match role {
        Role::Spikes | Role::Trials => "how many of them make a second",
        _ => "the rows per second",
    };
    fail!(
        Setting,
        "{cause}";
        "give the unit with --{role}-time-unit s (or ms, us, ns, min, h), or {counted} with \
         --{role}-rate"
    )
}
