//! Starting EM from a model that the user gives: its channels are matched to the recording's by
//! name.

use decode::{FieldTuning, Filter, SpikeTuning};
use ndarray::Axis;
use numerics::linalg;
use recording::{ChannelSet, Channels, Feedback, Grid, Result, fail};

use super::data::Data;

fn names(filter: &Filter) -> (&[String], &[String]) {
    (
        filter.units().map_or(&[], |units| &units.names),
        filter.features().map_or(&[], |features| &features.names),
    )
}

/// Those of some channels that the model has too.
pub(super) fn shared_channels(
    filter: &Filter,
    grid: &Grid,
    channels: &ChannelSet,
    feedback: &Feedback,
) -> Result<ChannelSet> {
    let shared = |known: &[String], all: &Channels, chosen: &[usize]| {
        let (kept, others): (Vec<usize>, Vec<usize>) =
            chosen.iter().partition(|&&c| known.contains(&all.names[c]));
        feedback.note_names(
            "channels that the starting model lacks were left out",
            all.names_of(&others),
        );
        let kept_names = all.names_of(&kept);
        let unused = known.iter().filter(|name| !kept_names.contains(name));
        feedback.note_names(
            "channels of the starting model that are absent or not selected were left out",
            unused,
        );
        kept
    };
    let (units, features) = names(filter);
    let units = shared(units, &grid.spikes.channels, &channels.units);
    let features = shared(features, &grid.fields.channels, &channels.features);
    if units.is_empty() && features.is_empty() {
        fail!(
            Missing,
            "the starting model has none of the selected channels";
            "channels are matched by name; give a model of this recording, or --init subspace"
        );
    }
    Ok(ChannelSet { units, features })
}

/// The model of the data's channels, in their order.
pub(super) fn start(filter: &Filter, data: &Data) -> Filter {
    let find = |wanted: &[String], known: &[String]| -> Vec<usize> {
        wanted
            .iter()
            .filter_map(|name| known.iter().position(|other| other == name))
            .collect()
    };
    let (units, features) = names(filter);
    let units = find(&data.units, units);
    let features = find(&data.features, features);
    let spikes = filter
        .units()
        .filter(|_| !units.is_empty())
        .map(|tuning| SpikeTuning {
            names: data.units.clone(),
            beta: tuning.beta.select(Axis(0), &units),
            alpha: tuning.alpha.select(Axis(0), &units),
        });
    let fields = filter
        .features()
        .filter(|_| !features.is_empty())
        .map(|tuning| FieldTuning {
            names: data.features.clone(),
            bias: tuning.bias.select(Axis(0), &features),
            loading: tuning.loading.select(Axis(0), &features),
            noise: linalg::submatrix(&tuning.noise, &features),
        });
    Filter { spikes, fields, ..filter.clone() }
}

/// Whether a model has the data's channels, in their order.
pub(super) fn fits(filter: &Filter, data: &Data) -> bool {
    names(filter) == (&data.units[..], &data.features[..])
}
