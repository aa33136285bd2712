//! The channel on which each of the sorter's templates is largest, as Phy finds it.

use std::path::Path;

use ndarray::{Array2, Array3, ArrayView1, Axis, ShapeBuilder};
use recording::{ErrorKind, Result, fail};

use crate::npy::Npy;
use crate::rig::within;

pub(super) const TEMPLATES: &str = "templates.npy";
/// With this file, each template has channels of its own, padded with −1.
pub(super) const COLUMNS: &str = "template_ind.npy";
pub(super) const UNWHITENING: &str = "whitening_mat_inv.npy";

const HELP: &str = "take all files from one run of the sorter";

/// For each template, its largest of `channels` once the sorter's whitening is undone.
pub(super) fn peak_channels(folder: &Path, channels: usize) -> Result<Vec<usize>> {
    let templates = array(&folder.join(TEMPLATES))?;
    let (count, _, width) = templates.dim();
    let columns = matrix(folder, COLUMNS, (count, width))?;
    if columns.is_none() && width != channels {
        fail!(Malformed, "{TEMPLATES} has {width} channels, not {channels}"; "{HELP}");
    }
    let unwhitening = matrix(folder, UNWHITENING, (channels, channels))?;
    let mut peaks = Vec::new();
    for (index, template) in templates.outer_iter().enumerate() {
        let mut positions = Vec::new();
        let mut own = Vec::new();
        for position in 0..width {
            let channel = columns
                .as_ref()
                .map_or(position as f64, |all| all[[index, position]]);
            if (0.0..channels as f64).contains(&channel) {
                positions.push(position);
                own.push(channel as usize);
            }
        }
        if own.is_empty() {
            peaks.push(usize::MAX);
            continue;
        }
        let mut waves = template.select(Axis(1), &positions);
        match &unwhitening {
            Some(all) if columns.is_none() => waves = waves.dot(all),
            Some(all) => waves = waves.dot(&all.select(Axis(0), &own).select(Axis(1), &own)),
            None => {}
        }
        let heights = waves.columns().into_iter().map(height).zip(own);
        peaks.extend(
            heights
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map(|(_, channel)| channel),
        );
    }
    Ok(peaks)
}

/// From trough to peak, with the baseline between them.
fn height(wave: ArrayView1<f64>) -> f64 {
    wave.fold(0.0, |most, value| value.max(most)) - wave.fold(0.0, |least, value| value.min(least))
}

/// An array of three dimensions, or of two and a last of length 1.
fn array(path: &Path) -> Result<Array3<f64>> {
    let read = || {
        let file = Npy::open(path)?;
        let wrong =
            || ErrorKind::Malformed.because(format!("its shape is {:?}", file.shape()), HELP);
        let shape = match *file.shape() {
            [a @ (1..), b @ (1..)] => (a, b, 1),
            [a @ (1..), b @ (1..), c @ (1..)] => (a, b, c),
            _ => return Err(wrong()),
        };
        let values = file.values(0..file.len())?;
        Array3::from_shape_vec(shape.set_f(file.is_column_major()), values).map_err(|_| wrong())
    };
    read().map_err(|error| within(path, error))
}

/// The matrix in a file that may be absent.
fn matrix(folder: &Path, name: &str, shape: (usize, usize)) -> Result<Option<Array2<f64>>> {
    let path = folder.join(name);
    if !path.is_file() {
        return Ok(None);
    }
    let values = array(&path)?;
    if values.dim() != (shape.0, shape.1, 1) {
        fail!(Malformed, "{name} is not {} × {}", shape.0, shape.1; "{HELP}");
    }
    Ok(Some(values.remove_axis(Axis(2))))
}
