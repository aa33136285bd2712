//! The part of a model that depends on its decoder.

use std::sync::Arc;

use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::adaptive::Adaptive;
use crate::auto::Auto;
use crate::kernel::Kernel;
use crate::{Estimator, Hybrid, Latent, Multiscale, Wiener};

/// The keys of a model file that depend on its decoder.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "a model has one body, so its size does not matter")]
pub enum Body {
    /// Of `ppf`, `kf` and `msf`.
    Multiscale(Multiscale),
    /// Of `hybrid-kf` and `fit-kf`.
    Hybrid(Hybrid),
    /// Of `wiener`.
    Wiener(Wiener),
    /// Of `em`.
    Latent(Latent),
    /// Of `auto`.
    Auto(Auto),
    /// Of `adaptive-msf`.
    Adaptive(Adaptive),
    /// Of `kernel`.
    Kernel(Kernel),
    /// Of any other decoder: see [`Body::other`].
    Other(OtherBody),
}

impl Body {
    /// The body of any parameters that can be run, and stored as the keys of a JSON object.
    pub fn other(parameters: impl Estimator + Serialize + 'static) -> Self {
        Body::Other(OtherBody(Arc::new(parameters)))
    }

    pub(crate) fn estimator(&self) -> &dyn Estimator {
        match self {
            Body::Multiscale(body) => body,
            Body::Hybrid(body) => body,
            Body::Wiener(body) => body,
            Body::Latent(body) => body,
            Body::Auto(body) => body,
            Body::Adaptive(body) => body,
            Body::Kernel(body) => body,
            Body::Other(body) => &*body.0,
        }
    }
}

/// Parameters of a type that this crate need not know.
#[derive(Clone, Debug)]
pub struct OtherBody(Arc<dyn Stored>);

trait Stored: Estimator {
    fn keys(&self) -> serde_json::Result<Value>;
}

impl<T: Estimator + Serialize> Stored for T {
    fn keys(&self) -> serde_json::Result<Value> {
        serde_json::to_value(self)
    }
}

impl Serialize for OtherBody {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0
            .keys()
            .map_err(serde::ser::Error::custom)?
            .serialize(serializer)
    }
}

impl PartialEq for OtherBody {
    fn eq(&self, other: &Self) -> bool {
        matches!((self.0.keys(), other.0.keys()), (Ok(own), Ok(others)) if own == others)
    }
}
