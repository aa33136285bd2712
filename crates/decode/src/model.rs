//! A fitted model of any decoder: its file, and the one way to run it.

use std::ops::Range;

use ndarray::Array2;
use recording::{ErrorKind, Feedback, Grid, Result, fail, list};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::adaptive::Adaptive;
use crate::auto::Auto;
use crate::kernel::Kernel;
use crate::{Hybrid, Latent, Multiscale, Wiener};

const FORMAT: &str = "msdecode-model";
const FORMAT_VERSION: u64 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoder {
    Ppf,
    Kf,
    Msf,
    HybridKf,
    FitKf,
    Wiener,
    Em,
    Auto,
    AdaptiveMsf,
    Kernel,
}

impl Decoder {
    pub const ALL: &[Decoder] = &[
        Decoder::Ppf,
        Decoder::Kf,
        Decoder::Msf,
        Decoder::AdaptiveMsf,
        Decoder::HybridKf,
        Decoder::FitKf,
        Decoder::Wiener,
        Decoder::Kernel,
        Decoder::Em,
        Decoder::Auto,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Decoder::Ppf => "ppf",
            Decoder::Kf => "kf",
            Decoder::Msf => "msf",
            Decoder::AdaptiveMsf => "adaptive-msf",
            Decoder::HybridKf => "hybrid-kf",
            Decoder::FitKf => "fit-kf",
            Decoder::Wiener => "wiener",
            Decoder::Kernel => "kernel",
            Decoder::Em => "em",
            Decoder::Auto => "auto",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|decoder| decoder.name() == name)
    }

    /// Whether it is linear in binned counts and held field samples.
    pub fn is_linear(self) -> bool {
        matches!(self, Decoder::HybridKf | Decoder::FitKf | Decoder::Wiener)
    }

    pub fn uses_spikes(self) -> bool {
        self != Decoder::Kf
    }

    pub fn uses_fields(self) -> bool {
        self != Decoder::Ppf
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub decoder: Decoder,
    /// Seconds.
    pub step: f64,
    pub body: Body,
}

/// The keys of a model file that depend on its decoder.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
#[allow(
    clippy::large_enum_variant,
    reason = "there is one body a model, so its size does not matter"
)]
pub enum Body {
    Multiscale(Multiscale),
    Hybrid(Hybrid),
    Wiener(Wiener),
    Latent(Latent),
    Auto(Auto),
    Adaptive(Adaptive),
    Kernel(Kernel),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct DecodeOptions {
    /// Also give each estimate's standard deviation.
    pub sd: bool,
    /// Use later observations too.
    pub smooth: bool,
}

/// Estimates, [step, state].
#[derive(Clone, Debug)]
pub struct Decoded {
    pub states: Vec<String>,
    pub mean: Array2<f64>,
    pub sd: Option<Array2<f64>>,
}

impl Decoded {
    /// The estimates of independent filters over the same steps.
    pub(crate) fn side_by_side(parts: &[Decoded]) -> Self {
        let join = |matrices: Vec<&Array2<f64>>| {
            let columns: Vec<_> = matrices
                .iter()
                .flat_map(|matrix| matrix.columns())
                .collect();
            let steps = columns.first().map_or(0, |column| column.len());
            Array2::from_shape_fn((steps, columns.len()), |(step, state)| columns[state][step])
        };
        Self {
            states: parts.iter().flat_map(|part| part.states.clone()).collect(),
            mean: join(parts.iter().map(|part| &part.mean).collect()),
            sd: parts
                .iter()
                .map(|part| part.sd.as_ref())
                .collect::<Option<_>>()
                .map(join),
        }
    }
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

impl Model {
    /// Decodes some steps of a grid, starting afresh at the first of them. Behavior is never looked
    /// at.
    pub fn decode(
        &self,
        grid: &Grid,
        steps: Range<usize>,
        options: DecodeOptions,
        feedback: &Feedback,
    ) -> Result<Decoded> {
        self.run(grid, steps, options, false, feedback)
    }

    /// The same, except that `adaptive-msf` learns from the behavior of each step after it has
    /// decoded that step.
    pub fn decode_adapting(
        &self,
        grid: &Grid,
        steps: Range<usize>,
        options: DecodeOptions,
        feedback: &Feedback,
    ) -> Result<Decoded> {
        self.run(grid, steps, options, true, feedback)
    }

    fn run(
        &self,
        grid: &Grid,
        steps: Range<usize>,
        options: DecodeOptions,
        adapt: bool,
        feedback: &Feedback,
    ) -> Result<Decoded> {
        if (grid.timeline.step / self.step - 1.0).abs() > 1e-9 {
            fail!(
                Setting,
                "the model has steps of {} s, but the grid has {} s", self.step, grid.timeline.step;
                "use the model's step"
            );
        }
        let decoded = match &self.body {
            Body::Multiscale(body) => body.decode(grid, steps.clone(), options, feedback)?,
            Body::Adaptive(body) if adapt => body.decode(grid, steps.clone(), options, feedback)?,
            Body::Adaptive(body) => body
                .frozen()
                .decode(grid, steps.clone(), options, feedback)?,
            Body::Hybrid(body) => body.decode(grid, steps.clone(), options, feedback)?,
            Body::Wiener(body) => body.decode(grid, steps.clone(), options, feedback)?,
            Body::Kernel(body) => body.decode(grid, steps.clone(), options, feedback)?,
            Body::Auto(body) => body.decode(grid, steps.clone(), options, feedback)?,
            Body::Latent(body) => body.decode(grid, steps.clone(), options, feedback)?,
        };
        let mut values = decoded
            .mean
            .indexed_iter()
            .chain(decoded.sd.iter().flat_map(|sd| sd.indexed_iter()));
        if let Some(((row, state), _)) = values.find(|(_, value)| !value.is_finite()) {
            fail!(
                Numerical,
                "the estimate of {} overflows at {} s",
                decoded.states[state],
                grid.timeline.end(steps.start + row);
                "look for values of absurd size in the recording, or for dynamics that grow \
                 without bound in the model"
            );
        }
        Ok(decoded)
    }

    /// The body of an `em` model.
    pub fn latent(&self) -> Option<&Latent> {
        if let Body::Latent(body) = &self.body { Some(body) } else { None }
    }

    /// An `em` model that decodes its latent states, not the targets.
    pub fn without_projection(&self) -> Option<Model> {
        let body = Body::Latent(Latent { projection: None, ..self.latent()?.clone() });
        Some(Model { body, ..*self })
    }

    /// Refuses a model that could not be run.
    pub fn check(&self) -> Result<()> {
        if !(self.step.is_finite() && self.step > recording::EDGE) {
            fail!(
                Malformed,
                "step is {}", self.step;
                "step is the length of one step in seconds, above a microsecond"
            );
        }
        match &self.body {
            Body::Multiscale(body) => body.check(),
            Body::Adaptive(body) => body.check(),
            Body::Hybrid(body) => body.check(),
            Body::Wiener(body) => body.check(),
            Body::Kernel(body) => body.check(),
            Body::Auto(body) => body.check(),
            Body::Latent(body) => body.check(),
        }
    }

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
            format_version: FORMAT_VERSION,
            decoder,
            step: self.step,
        };
        let text = serde_json::to_string(&File { header, body: &self.body });
        Ok(text.map_err(|error| {
            ErrorKind::Malformed.because(error.to_string(), "fit the model again")
        })? + "\n")
    }

    pub fn from_json(text: &str, feedback: &Feedback) -> Result<Self> {
        let document: serde_json::Value = match serde_json::from_str(text) {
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
        if let Some(version) = document["format_version"]
            .as_f64()
            .filter(|&version| version != FORMAT_VERSION as f64)
        {
            fail!(
                Malformed,
                "the model has format version {version}, and this msdecode reads version \
                 {FORMAT_VERSION}";
                "use a newer msdecode"
            );
        }
        let header: Header = parse(&document, &Feedback::default())?;
        let Some(decoder) = Decoder::from_name(&header.decoder) else {
            fail!(
                Malformed,
                "the model's decoder, {:?}, is unknown", header.decoder;
                "this msdecode has {}", list(Decoder::ALL.iter().map(|decoder| decoder.name()))
            );
        };
        let body = match decoder {
            Decoder::Ppf | Decoder::Kf | Decoder::Msf => {
                Body::Multiscale(parse(&document, feedback)?)
            }
            Decoder::HybridKf | Decoder::FitKf => Body::Hybrid(parse(&document, feedback)?),
            Decoder::AdaptiveMsf => Body::Adaptive(parse(&document, feedback)?),
            Decoder::Wiener => Body::Wiener(parse(&document, feedback)?),
            Decoder::Kernel => Body::Kernel(parse(&document, feedback)?),
            Decoder::Auto => Body::Auto(parse(&document, feedback)?),
            Decoder::Em => Body::Latent(parse(&document, feedback)?),
        };
        let model = Model { decoder, step: header.step, body };
        model.check()?;
        Ok(model)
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
    let mut ignore = |path: serde_ignored::Path| {
        let key = path.to_string().replace(".?", "");
        if !["format", "format_version", "decoder", "step"].contains(&key.as_str()) {
            feedback.note_names("the model has keys that are not used", [key]);
        }
    };
    serde_path_to_error::deserialize(serde_ignored::Deserializer::new(document, &mut ignore))
        .map_err(|error| {
            ErrorKind::Malformed
                .because(error.to_string(), "compare the model with one that `msdecode fit` writes")
        })
}
