//! How sure a pose tracker was of each point, and making the unsure points missing.

use ndarray::ArrayViewMut1;
use recording::{Column, Feedback};

/// One tracked point, such as a snout.
#[derive(Clone)]
pub(crate) struct Point {
    /// The names of its coordinates.
    pub columns: Vec<String>,
    /// One value per row.
    pub likelihood: Vec<f64>,
}

impl Point {
    /// Makes a column missing where the likelihood is below `least`, if it is one of this point's.
    pub fn blank(&self, name: &str, column: ArrayViewMut1<f64>, least: f64) {
        if self.columns.iter().any(|own| own == name) {
            for (value, &likelihood) in column.into_iter().zip(&self.likelihood) {
                if is_unsure(likelihood, least) {
                    *value = f64::NAN;
                }
            }
        }
    }

    /// The same for all columns of a table.
    pub fn blank_table(&self, table: &mut [(String, Column)], least: f64) {
        for (name, column) in table {
            if let Column::Numbers(values) = column {
                self.blank(name, values.as_mut_slice().into(), least);
            }
        }
    }
}

/// Trackers store single precision, in which a likelihood of 0.7 is below 0.7.
fn is_unsure(likelihood: f64, least: f64) -> bool {
    (likelihood as f32) < least as f32
}

/// Says how many points are below `least`.
pub(crate) fn note_unsure(points: &[Point], least: f64, feedback: &Feedback) {
    let all = || points.iter().flat_map(|point| &point.likelihood);
    let unsure = all()
        .filter(|&&likelihood| is_unsure(likelihood, least))
        .count();
    if unsure > 0 {
        feedback.note(format!(
            "{unsure} of {} tracked points have a likelihood below {least}, and are missing; \
             --min-likelihood changes that",
            all().count()
        ));
    }
}
