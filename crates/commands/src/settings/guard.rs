//! The setting `guard`: a duration, or `auto`.

use std::str::FromStr;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::time::time;

/// The training time that is left out on each side of a test fold.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Guard {
    /// The same for every recording.
    Seconds(f64),
    /// As long as a recording's behavior and activity both stay correlated.
    Auto,
}

impl FromStr for Guard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim() == "auto" {
            return Ok(Self::Auto);
        }
        let seconds = time(text).map_err(|help| format!("{help}; or auto"))?;
        if seconds < 0.0 {
            return Err("a duration cannot be negative".to_owned());
        }
        Ok(Self::Seconds(seconds))
    }
}

impl Serialize for Guard {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Seconds(seconds) => seconds.serialize(serializer),
            Self::Auto => "auto".serialize(serializer),
        }
    }
}

impl<'a> Deserialize<'a> for Guard {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        let text = match Value::deserialize(deserializer)? {
            Value::String(text) => text,
            other => other.to_string(),
        };
        text.parse().map_err(D::Error::custom)
    }
}
