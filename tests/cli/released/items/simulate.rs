//! The public items of `simulate` in release 0.1.0.

use std::fmt::Debug;

use decode::adaptive::Goal;
use decode::{Acquisition, Decoder, Model};
use recording::{Feedback, Pulse, Recording, Result};
use simulate::{ClosedLoop, ModeSettings, Plant, Reach, ReachSettings, Run, Trace, Trial};

use super::any;

fn simulate_functions() {
    let _: fn(&ModeSettings) -> Result<(Recording, Model)> = simulate::modes;
    let _: fn(&ReachSettings) -> Result<Reach> = simulate::reach;
    let _: fn(Recording, u64) -> Result<Recording> = simulate::into_wideband;
}

fn closed_loop() {
    implements!(ClosedLoop: Clone + Debug + Send + Sync);
    let _ = ClosedLoop {
        trials: any::<usize>(),
        units: any::<usize>(),
        electrodes: any::<usize>(),
        velocity_cost: any::<f64>(),
        effort_cost: any::<f64>(),
        state_noise: any::<f64>(),
        lost_units: any::<usize>(),
        centring: any::<f64>(),
        goal: any::<Goal>(),
        traced: any::<usize>(),
        record: any::<bool>(),
        seed: any::<u64>(),
    };
    let _: [Decoder; 6] = ClosedLoop::DECODERS;
    let _: fn(&ClosedLoop, &[(Decoder, usize)], &Feedback) -> Result<Vec<Run>> =
        ClosedLoop::run_all;
    let _: fn(&ClosedLoop, Decoder) -> Result<()> = ClosedLoop::check;
}

fn run() {
    implements!(Run: Send + Sync);
    let _ = Run {
        trials: any::<Vec<Trial>>(),
        traces: any::<Vec<Trace>>(),
        field_snr: any::<f64>(),
        recording: any::<Option<Recording>>(),
    };
}

fn trace() {
    implements!(Trace: Send + Sync);
    let _ = Trace {
        trial: any::<usize>(),
        time: any::<f64>(),
        channel: any::<String>(),
        parameter: any::<&'static str>(),
        estimate: any::<f64>(),
        truth: any::<f64>(),
    };
}

fn trial() {
    implements!(Trial: Send + Sync);
    let _ = Trial {
        start: any::<f64>(),
        duration: any::<f64>(),
        success: any::<bool>(),
        target: any::<[f64; 2]>(),
        outward: any::<Option<Acquisition>>(),
        chance: any::<f64>(),
        units: any::<usize>(),
    };
}

fn mode_settings() {
    implements!(ModeSettings: Clone + Debug + Default + PartialEq + Send + Sync);
    let _: usize = any::<ModeSettings>().dimension;
    let _: usize = any::<ModeSettings>().units;
    let _: usize = any::<ModeSettings>().features;
    let _: f64 = any::<ModeSettings>().seconds;
    let _: u64 = any::<ModeSettings>().seed;
}

fn reach() {
    implements!(Reach: Send + Sync);
    let _ = Reach { recording: any::<Recording>(), truth: any::<Model>() };
}

fn reach_settings() {
    implements!(ReachSettings: Clone + Debug + Default + PartialEq + Send + Sync);
    let _: usize = any::<ReachSettings>().electrodes;
    let _: f64 = any::<ReachSettings>().seconds;
    let _: usize = any::<ReachSettings>().joints;
    let _: u64 = any::<ReachSettings>().seed;
}

fn plant() {
    implements!(Plant: Send + Sync);
    let _: usize = Plant::SITES;
    let _: fn(u32) -> Plant = Plant::new;
    let _: fn(&Recording) -> Option<Plant> = Plant::of;
    let _: fn(&Plant) -> u32 = Plant::number;
    let _: fn(&Plant, &[Pulse], f64, u64) -> Result<Recording> = Plant::play;
    let _: fn(&Plant, f64, u64) -> Result<Recording> = Plant::stimulate;
    let _: fn(&Plant, f64, u64) -> Result<Recording> = Plant::touch;
}
