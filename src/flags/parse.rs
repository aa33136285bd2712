//! Parsers of flag values.

use std::ops::RangeInclusive;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use commands::settings::Choice;
pub use commands::settings::time;
use decode::Decoder;

/// Seconds, zero or more.
pub fn duration(text: &str) -> Result<f64, String> {
    Some(time(text)?)
        .filter(|&seconds| seconds >= 0.0)
        .ok_or_else(|| "a duration cannot be negative".to_owned())
}

/// Seconds, more than the tolerance of a step's edge.
pub fn positive_duration(text: &str) -> Result<f64, String> {
    let seconds = Some(time(text)?).filter(|&seconds| seconds > recording::EDGE);
    seconds.ok_or_else(|| "it must be longer than a microsecond".to_owned())
}

pub fn positive(text: &str) -> Result<f64, String> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite() && *number > 0.0);
    number.ok_or_else(|| "write a number above 0".to_owned())
}

pub fn number(text: &str) -> Result<f64, String> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| "write a finite number; NaN and infinity are always missing".to_owned())
}

pub fn fraction(text: &str) -> Result<f64, String> {
    let number = text
        .parse()
        .ok()
        .filter(|number| (0.0..=1.0).contains(number));
    number.ok_or_else(|| "write a number from 0 to 1".to_owned())
}

/// A whole number within limits.
pub fn count(limits: RangeInclusive<usize>) -> impl TypedValueParser<Value = usize> {
    move |text: &str| {
        let number = text
            .trim()
            .parse()
            .ok()
            .filter(|number| limits.contains(number));
        number.ok_or_else(|| {
            format!("write a whole number from {} to {}", limits.start(), limits.end())
        })
    }
}

/// One of a library's values, by name. `--help` lists the names.
pub fn choice<T: Clone + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let choices: Vec<_> = choices.into_iter().collect();
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).try_map(move |word| {
        choices
            .iter()
            .find(|(name, _)| *name == word)
            .map(|(_, value)| value.clone())
            .ok_or("no such choice")
    })
}

/// One of the choices of a setting.
pub fn named<T: Choice + Send + Sync + 'static>() -> impl TypedValueParser<Value = T> {
    choice(T::choices())
}

pub fn decoder() -> impl TypedValueParser<Value = Decoder> {
    named()
}
