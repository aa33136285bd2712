//! `adaptive-msf`: the multiscale filter that goes on learning (Hsieh et al. 2019).

use decode::{Body, Decoder, Update};
use recording::{Feedback, Result};

use crate::settings::declared::{
    ADAPT, CALIBRATE, CONVERGENCE_TIME, DYNAMICS, NOISE_WINDOW, STATE, STEADY_ERROR, UPDATE,
};
use crate::{Method, Profile, Rig, Setting, Settings, Stepper, Task, Trainer};
use decode::adaptive::AdaptiveFilter;

pub struct AdaptiveMsf;

impl Method for AdaptiveMsf {
    fn profile(&self) -> Profile {
        Profile {
            learns: true,
            sd: true,
            step_by_step: true,
            ..Profile::new(Decoder::AdaptiveMsf)
        }
    }

    fn settings(&self) -> &[Setting] {
        &[
            STATE,
            DYNAMICS,
            UPDATE,
            CONVERGENCE_TIME,
            STEADY_ERROR,
            ADAPT,
            NOISE_WINDOW,
            CALIBRATE,
        ]
    }

    fn set_defaults(&self, settings: &mut Settings) {
        settings.shrinkage = Some(1.0);
    }

    fn settings_by_scale(&self) -> [&[Setting]; 2] {
        [&[UPDATE], &[NOISE_WINDOW]]
    }

    fn trainer(&self, _: &Task) -> Result<Trainer> {
        Ok(Box::new(|task, training, feedback| {
            task.fit_adaptive(training, feedback).map(Body::Adaptive)
        }))
    }

    fn stepper(&self, rig: &dyn Rig, _: &Feedback) -> Result<Box<dyn Stepper>> {
        let (filter, adaptation) = rig.naive();
        Ok(Box::new(AdaptiveFilter::new(
            &filter,
            &adaptation,
            Update::Published,
            rig.step(),
        )))
    }
}
