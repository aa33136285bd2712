//! `wiener`: ridge regression on the recent history of counts and features.

use decode::{Body, Decoder};
use recording::{Feedback, Result};

use crate::linear::LinearInputs;
use crate::online::Regressing;
use crate::settings::declared::{HISTORY, RIDGE, STATE};
use crate::{
    DynamicsKind, Method, Profile, Rig, Setting, Settings, State, Stepper, Targets, Task, Trainer,
};

pub struct Wiener;

impl Method for Wiener {
    fn profile(&self) -> Profile {
        Profile {
            binned: true,
            step_by_step: true,
            ..Profile::new(Decoder::Wiener)
        }
    }

    fn settings(&self) -> &[Setting] {
        &[STATE, HISTORY, RIDGE]
    }

    fn set_defaults(&self, settings: &mut Settings) {
        settings.state = State::Joint;
        settings.dynamics = DynamicsKind::Fitted;
    }

    fn ignores(&self, setting: &str, settings: &Settings) -> bool {
        // The state only says whether the targets share the penalty that is chosen.
        setting == STATE.name && settings.linear.ridge.is_some()
    }

    fn trainer(&self, task: &Task) -> Result<Trainer> {
        let inputs = LinearInputs::new(task)?;
        Ok(Box::new(move |task, training, feedback| {
            inputs
                .fitter(task)
                .wiener(training, feedback)
                .map(Body::Wiener)
        }))
    }

    fn stepper(&self, rig: &dyn Rig, feedback: &Feedback) -> Result<Box<dyn Stepper>> {
        let model = rig.fitted(Decoder::Wiener, Targets::Intention, feedback)?;
        Ok(Box::new(Regressing::new(rig, model)?))
    }
}
