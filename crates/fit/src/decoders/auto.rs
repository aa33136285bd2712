//! `auto`: a blend of decoders that tunes itself on inner folds, and so has no settings.

use decode::{Body, Decoder};
use recording::Result;

use crate::{Method, Profile, Task, Trainer};

pub struct Auto;

impl Method for Auto {
    fn profile(&self) -> Profile {
        Profile { sd: true, ..Profile::new(Decoder::Auto) }
    }

    fn trainer(&self, _: &Task) -> Result<Trainer> {
        Ok(Box::new(|task, training, feedback| {
            task.fit_auto(training, feedback).map(Body::Auto)
        }))
    }
}
