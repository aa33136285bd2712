//! `--calibrate`: runs a fitted model on its training steps, and regresses each target on its
//! estimate.

use decode::{Calibration, DecodeOptions, Inputs, Model, Rescaling};
use recording::{Feedback, Result, Steps};

use crate::Task;

const UNCALIBRATED: &str = "these states have no behavior to be calibrated against";

/// The model with its calibration, if the settings ask for one.
pub(crate) fn calibrated(
    model: Model,
    task: &Task,
    training: &Steps,
    feedback: &Feedback,
) -> Result<Model> {
    if !task.settings.calibrate {
        return Ok(model);
    }
    let steps = self_contained(task, training)?;
    let mut calibration = Calibration::new(lines(&model, task, &steps, false, feedback)?);
    if calibration.filtered.is_empty() {
        feedback.note("--calibrate has no effect: no estimate has behavior to be compared with");
        return Ok(model);
    }
    // A decoder that learns can smooth while it is frozen.
    let profile = task.settings.profile();
    if profile.smooths || profile.learns {
        calibration.smoothed = lines(&model, task, &steps, true, feedback)?;
    }
    Ok(Model { body: model.body.calibrated(calibration), ..model })
}

/// The training steps whose held and lagged inputs come from training steps too.
fn self_contained(task: &Task, training: &Steps) -> Result<Steps> {
    if !task.settings.profile().binned {
        return Ok(training.clone());
    }
    let grid = task.grid;
    let binned = Inputs::new(grid, &task.channels).bin(grid, grid.all_steps())?;
    let lag = (task.settings.linear.max_lag + recording::EDGE) / grid.timeline.step;
    Ok(training.with_history(&binned.sources, lag as usize))
}

/// One line per state that has behavior. Each stretch is decoded afresh, as a test fold is.
fn lines(
    model: &Model,
    task: &Task,
    steps: &Steps,
    smooth: bool,
    feedback: &Feedback,
) -> Result<Vec<Rescaling>> {
    let grid = task.grid;
    let quiet = feedback.without_progress();
    let options = DecodeOptions { sd: false, smooth };
    let mut runs = Vec::new();
    for range in steps.ranges() {
        runs.push(model.decode(grid, range.clone(), options, &quiet)?);
    }
    let Some(first) = runs.first() else {
        return Ok(Vec::new());
    };
    let mut lines = Vec::new();
    for (column, state) in first.states.iter().enumerate() {
        let mut pairs = Vec::new();
        if let Some(target) = grid.targets.iter().position(|name| name == state) {
            let estimates = runs.iter().flat_map(|run| run.mean.column(column));
            let truth = steps.iter().map(|step| grid.behavior[[step, target]]);
            pairs.extend(
                estimates
                    .copied()
                    .zip(truth)
                    .filter(|pair| !pair.1.is_nan()),
            );
        }
        match Rescaling::fit(state, &pairs) {
            Some(line) => lines.push(line),
            None => feedback.note_names(UNCALIBRATED, [state]),
        }
    }
    Ok(lines)
}
