//! The Wiener filter, one step at a time.

use decode::{Body, Model, Wiener};
use ndarray::aview1;
use recording::{Result, fail};

use super::rig::{Activity, Rig, Stepper, channel_names, fill_bin};

/// Updates with each field sample, from the latest bins.
pub(crate) struct Regressing {
    model: Wiener,
    /// The place in the bin of each of the model's inputs.
    places: Vec<usize>,
    bin: Vec<f64>,
    /// The centred inputs of the latest bins, the newest first.
    history: Vec<f64>,
    velocity: [f64; 2],
}

impl Regressing {
    pub fn new(rig: &dyn Rig, model: Model) -> Result<Self> {
        let Body::Wiener(model) = model.body else {
            fail!(Malformed, "the training gave no Wiener filter"; "choose another --decoder");
        };
        let channels = channel_names(rig);
        let place = |name: &String| channels.iter().position(|other| *other == name);
        Ok(Self {
            places: model.inputs.names().iter().filter_map(place).collect(),
            bin: vec![0.0; channels.len()],
            history: vec![0.0; model.weights.ncols()],
            velocity: [0.0; 2],
            model,
        })
    }
}

impl Stepper for Regressing {
    fn advance(&mut self, activity: Activity, _: [f64; 2]) -> [f64; 2] {
        if fill_bin(&mut self.bin, activity) {
            self.history.rotate_right(self.places.len());
            for (input, &place) in self.places.iter().enumerate() {
                self.history[input] = self.bin[place] - self.model.mean[input];
            }
            let estimate = self.model.weights.dot(&aview1(&self.history)) + &self.model.offset;
            self.velocity = [estimate[0], estimate[1]];
            self.bin.fill(0.0);
        }
        self.velocity
    }
}
