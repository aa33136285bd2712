//! The names, electrodes and bands of a group's channels, and the names that channels get if the
//! file has none.

use hdf5::Group;
use recording::{Channels, Result, fail};

use crate::h5::{Node, write};

/// The most columns of a stream, and the most units.
pub(super) const MAX_CHANNELS: usize = 1_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Units,
    Voltage,
    Fields,
    Behavior,
}

/// `count` is how many default names to make. Lengths that disagree are left to
/// `Recording::validated`.
pub(super) fn read(node: &Node, kind: Kind, count: usize) -> Result<Channels> {
    if count > MAX_CHANNELS {
        fail!(
            TooLarge,
            "{} has {count} channels, and the limit is {MAX_CHANNELS}", node.name();
            "values must be [time, column], and units must be counted from 0"
        );
    }
    let strings = |name| node.dataset(name)?.map(|array| array.strings()).transpose();
    let electrodes: Option<Vec<i64>> = node
        .dataset("electrodes")?
        .map(|array| array.integers())
        .transpose()?;
    let bands = if kind == Kind::Fields { strings("bands")? } else { None };
    let default_name = |column: usize| {
        let electrode = electrodes
            .as_ref()
            .and_then(|electrodes| electrodes.get(column));
        match (kind, electrode, bands.as_ref().and_then(|bands| bands.get(column))) {
            (Kind::Units, ..) => format!("u{column}"),
            (Kind::Voltage, Some(electrode), _) => format!("e{electrode}"),
            (Kind::Voltage, None, _) => format!("e{column}"),
            (Kind::Fields, Some(electrode), Some(band)) => format!("e{electrode}.{band}"),
            (Kind::Fields, ..) => format!("f{column}"),
            (Kind::Behavior, ..) => format!("x{}", column + 1),
        }
    };
    let names = strings("names")?.unwrap_or_else(|| (0..count).map(default_name).collect());
    Ok(Channels { names, electrodes, bands })
}

pub(super) fn write(group: &Group, channels: &Channels) -> Result<()> {
    write::strings(group, "names", &channels.names)?;
    channels
        .electrodes
        .iter()
        .try_for_each(|electrodes| write::list(group, "electrodes", electrodes))?;
    channels
        .bands
        .iter()
        .try_for_each(|bands| write::strings(group, "bands", bands))
}
