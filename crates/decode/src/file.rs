//! A model's JSON file.

use recording::{Error, ErrorKind, Feedback, Result, fail, list};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Body, Calibration, Decoder, Model};

const FORMAT: &str = "msdecode-model";

const FORMAT_VERSION: u64 = 1;

/// The version of a calibrated model, which a reader of version 1 would run without its
/// calibration.
const CALIBRATED_VERSION: u64 = 2;

/// The key that version 2 adds.
#[derive(Deserialize)]
struct Added {
    calibration: Calibration,
}

/// The keys of every model file.
#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    #[serde(deserialize_with = "known_version")]
    format_version: u64,
    decoder: String,
    step: f64,
}

/// A model file of a known format, whose body is yet to be read by its decoder.
pub struct ModelFile {
    document: serde_json::Value,
    header: Header,
    calibration: Option<serde_json::Value>,
}

impl ModelFile {
    /// Reads the keys that every model has.
    pub fn parse(text: &str) -> Result<Self> {
        let mut document: serde_json::Value = match serde_json::from_str(text) {
            Ok(document) => document,
            Err(error) if error.is_eof() => {
                fail!(
                    Malformed,
                    "the model is cut short ({error})";
                    "copy it again, or fit it again"
                )
            }
            Err(error) => {
                fail!(
                    Malformed,
                    "this is not valid JSON ({error})";
                    "a model is the JSON file that `msdecode fit` writes"
                )
            }
        };
        if document["format"] != FORMAT {
            fail!(
                Malformed,
                "this is not a model: it lacks \"format\": \"{FORMAT}\"";
                "a model is the JSON file that `msdecode fit` writes"
            );
        }
        if let Some(version) = document["format_version"].as_f64().filter(|&version| {
            version != FORMAT_VERSION as f64 && version != CALIBRATED_VERSION as f64
        }) {
            fail!(
                Malformed,
                "the model has format version {version}, and this msdecode reads versions \
                 {FORMAT_VERSION} and {CALIBRATED_VERSION}";
                "use a newer msdecode"
            );
        }
        let header: Header = parse(&document, &Feedback::default())?;
        let calibration = match document.as_object_mut() {
            Some(keys) if header.format_version == CALIBRATED_VERSION => keys.remove("calibration"),
            _ => None,
        };
        Ok(Self { document, header, calibration })
    }

    /// The name of the decoder that the file says it is of.
    pub fn decoder(&self) -> &str {
        &self.header.decoder
    }

    /// The error for a decoder that is none of those `known`.
    pub fn unknown_decoder(&self, known: &[Decoder]) -> Error {
        ErrorKind::Malformed.because(
            format!("the model's decoder, {:?}, is unknown", self.decoder()),
            format!("this msdecode has {}", list(known.iter().map(|decoder| decoder.name()))),
        )
    }

    /// The decoder's own keys. Those that it does not know get a note.
    pub fn body<T: DeserializeOwned>(&self, feedback: &Feedback) -> Result<T> {
        self.read_calibration(feedback)?;
        parse(&self.document, feedback)
    }

    fn read_calibration(&self, feedback: &Feedback) -> Result<Option<Calibration>> {
        let Some(value) = &self.calibration else {
            return Ok(None);
        };
        let added: Added = parse(&serde_json::json!({"calibration": value}), feedback)?;
        Ok(Some(added.calibration))
    }

    /// The checked model that has the body which was read.
    pub fn into_model(self, decoder: Decoder, body: Body) -> Result<Model> {
        let body = match self.read_calibration(&Feedback::default())? {
            Some(calibration) => body.calibrated(calibration),
            None => body,
        };
        let model = Model { decoder, step: self.header.step, body };
        model.check()?;
        Ok(model)
    }
}

impl Model {
    /// The text of the model's file. Numbers survive the round trip exactly.
    pub fn to_json(&self) -> Result<String> {
        #[derive(Serialize)]
        struct File<'a> {
            #[serde(flatten)]
            header: Header,
            #[serde(flatten)]
            body: &'a Body,
        }
        self.check()?;
        let format = FORMAT.to_owned();
        let decoder = self.decoder.name().to_owned();
        let header = Header {
            format,
            format_version: self
                .body
                .calibration()
                .map_or(FORMAT_VERSION, |_| CALIBRATED_VERSION),
            decoder,
            step: self.step,
        };
        let text = serde_json::to_string(&File { header, body: &self.body });
        Ok(text.map_err(|error| {
            ErrorKind::Malformed.because(error.to_string(), "fit the model again")
        })? + "\n")
    }
}

/// Some programs write every number with a point, as 1.0. The value itself has been checked before.
fn known_version<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<u64, D::Error> {
    f64::deserialize(deserializer).map(|version| version as u64)
}

/// Reads part of a model, and notes the keys that mean nothing: they may be misspelt.
fn parse<T: DeserializeOwned>(document: &serde_json::Value, feedback: &Feedback) -> Result<T> {
    let mut ignore = |key: String| {
        if !["format", "format_version", "decoder", "step"].contains(&key.as_str()) {
            feedback.note_names("the model has keys that are not used", [key]);
        }
    };
    crate::document::read(document, &mut ignore).map_err(|cause| {
        ErrorKind::Malformed.because(cause, "compare the model with one that `msdecode fit` writes")
    })
}
