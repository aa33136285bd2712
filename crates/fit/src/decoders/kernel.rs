//! `kernel`: the tensor-product kernel decoder (Li et al. 2014).

use decode::{Body, Decoder};
use recording::Result;

use crate::settings::declared::{
    CODEBOOK, DELAY, EPOCHS, FIELD_SIZE, FIELD_WINDOW, KERNEL_RATE, QUANTISATION, SPIKE_SIZE,
    SPIKE_WINDOW,
};
use crate::{Method, Profile, Setting, Task, Trainer};

pub struct Kernel;

impl Method for Kernel {
    fn profile(&self) -> Profile {
        Profile { waveforms: true, ..Profile::new(Decoder::Kernel) }
    }

    fn settings(&self) -> &[Setting] {
        &[
            DELAY,
            SPIKE_WINDOW,
            FIELD_WINDOW,
            SPIKE_SIZE,
            FIELD_SIZE,
            KERNEL_RATE,
            EPOCHS,
            QUANTISATION,
            CODEBOOK,
        ]
    }

    fn settings_by_scale(&self) -> [&[Setting]; 2] {
        [&[SPIKE_WINDOW, SPIKE_SIZE], &[FIELD_WINDOW, FIELD_SIZE]]
    }

    fn trainer(&self, _: &Task) -> Result<Trainer> {
        Ok(Box::new(|task, training, feedback| {
            task.fit_kernel(training, feedback).map(Body::Kernel)
        }))
    }
}
