//! What the models of a dimension sweep are learned from: a scale, some bands, a draw of
//! electrodes, or a control.

use numerics::random::{self, Random};
use rand::seq::SliceRandom;
use recording::{ChannelSet, Grid, Result, fail};

use super::settings::DimensionSettings;
use crate::bands::{Combination, combinations};
use crate::{Cell, Signals};

const DRAW: u64 = 0;
const SHUFFLE: u64 = 1;

#[derive(Clone)]
pub(super) struct Source {
    /// `None`: the behavior itself.
    pub signals: Option<Signals>,
    pub bands: String,
    pub shuffled: bool,
    /// From 1.
    pub repeat: usize,
    channels: ChannelSet,
}

pub(super) fn sources(grid: &Grid, settings: &DimensionSettings) -> Result<Vec<Source>> {
    let signals = signals(grid, settings)?;
    let bands = match settings.combinations.is_empty() {
        true => vec![Combination { name: "all".to_owned(), bands: Vec::new() }],
        false => combinations(&settings.combinations, grid)?,
    };
    let mut sources = Vec::new();
    for repeat in 1..=settings.repeats {
        let drawn = draw(grid, settings, repeat)?;
        for &signals in &signals {
            let spikes = signals.has_spikes();
            let fields = signals.has_fields();
            for combination in bands.iter().take(if fields { bands.len() } else { 1 }) {
                let in_bands = |feature: usize| match &grid.fields.channels.bands {
                    Some(bands) if !combination.bands.is_empty() => {
                        combination.bands.contains(&bands[feature])
                    }
                    _ => true,
                };
                let mut channels = drawn.clone();
                channels.units.retain(|_| spikes);
                channels
                    .features
                    .retain(|&feature| fields && in_bands(feature));
                let bands = if fields { combination.name.clone() } else { String::new() };
                let source = Source {
                    signals: Some(signals),
                    bands,
                    shuffled: false,
                    repeat,
                    channels,
                };
                let control = settings
                    .shuffled
                    .then(|| Source { shuffled: true, ..source.clone() });
                sources.extend([source].into_iter().chain(control));
            }
        }
    }
    if settings.behavior {
        let channels = ChannelSet::default();
        sources.push(Source {
            signals: None,
            bands: String::new(),
            shuffled: false,
            repeat: 1,
            channels,
        });
    }
    Ok(sources)
}

fn signals(grid: &Grid, settings: &DimensionSettings) -> Result<Vec<Signals>> {
    let possible = |signals: &Signals| {
        (!signals.has_spikes() || !grid.spikes.channels.is_empty())
            && (!signals.has_fields() || !grid.fields.channels.is_empty())
    };
    let chosen = settings
        .signals
        .clone()
        .unwrap_or_else(|| Signals::ALL.into_iter().filter(possible).collect());
    if chosen.is_empty() || !chosen.iter().all(possible) {
        fail!(
            Missing,
            "{} units and {} field features are selected, which is not enough for --signals",
            grid.spikes.channels.len(),
            grid.fields.channels.len();
            "`msdecode inspect` shows what the recording holds; choose other --signals or other \
             channels"
        );
    }
    Ok(chosen)
}

/// Drawn electrodes give spikes or fields and never both, so that spikes cannot leak into the
/// fields.
fn draw(grid: &Grid, settings: &DimensionSettings, repeat: usize) -> Result<ChannelSet> {
    let mut rng = random::stream(settings.seed, &[DRAW, repeat as u64]);
    let mut take =
        |mut electrodes: Vec<i64>, count: Option<usize>, flag: &str| -> Result<Vec<i64>> {
            let Some(count) = count else { return Ok(electrodes) };
            if count > electrodes.len() {
                fail!(
                    Setting,
                    "{flag} {count} is more than the {} electrodes that are left for it",
                    electrodes.len();
                    "draw fewer; an electrode that is drawn for its spikes does not give fields too"
                );
            }
            electrodes.shuffle(&mut rng);
            electrodes.truncate(count);
            electrodes.sort_unstable();
            Ok(electrodes)
        };
    let spikes = take(
        grid.spikes.channels.distinct_electrodes(),
        settings.draw_spikes,
        "--draw-spikes",
    )?;
    let mut left = grid.fields.channels.distinct_electrodes();
    if grid.shares_electrodes && settings.draw_spikes.is_some() && settings.draw_fields.is_some() {
        left.retain(|electrode| !spikes.contains(electrode));
    }
    let mut channels =
        grid.channels_on(&spikes, &take(left, settings.draw_fields, "--draw-fields")?);
    channels.units.sort_unstable();
    channels.features.sort_unstable();
    Ok(channels)
}

impl Source {
    pub fn name(&self) -> &'static str {
        self.signals.map_or("behavior", Signals::name)
    }

    pub fn grid(&self, whole: &Grid, seed: u64) -> Grid {
        let mut grid = whole.subset(&self.channels);
        if self.signals.is_none() {
            grid.take_behavior_as_fields();
        }
        if self.shuffled {
            let mut rng = random::stream(seed, &[SHUFFLE, self.repeat as u64]);
            grid.shuffle_activity(|count| permutation(count, &mut rng));
        }
        grid
    }

    /// Those of the spikes, and those of the fields.
    pub fn electrodes(&self, whole: &Grid) -> [Cell; 2] {
        [
            whole.spikes.channels.subset(&self.channels.units),
            whole.fields.channels.subset(&self.channels.features),
        ]
        .map(|channels| Cell::electrodes(&channels.distinct_electrodes()))
    }
}

fn permutation(count: usize, rng: &mut Random) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    order.shuffle(rng);
    order
}
