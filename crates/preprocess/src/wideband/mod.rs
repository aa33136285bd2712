//! From wideband voltage to threshold crossings and LFP.

mod artifacts;
mod calibration;
mod crossings;
mod filter;
mod lfp;
mod noise;
mod scan;
mod sorting;
mod stage;
mod stillness;
mod troughs;

use rayon::prelude::*;
use recording::{Channels, Feedback, Observed, Result, Span, Spikes, Voltage, fail};

use crate::design::{Pass, butterworth};
use crate::mend::{Kind, Mended, Rows, joined, masked};
use crate::{Polarity, WidebandSettings};
use filter::Cascade;
use lfp::Spool;
use scan::Scanner;
use sorting::Sorter;
use stage::{Found, Stage};

const KIND: Kind = Kind {
    name: "wideband",
    gap_intervals: 5.0,
    still_rows: stillness::NOTICED_ROWS,
};

/// The most rows that a filter may take to forget its start.
const LONGEST_MEMORY: usize = 1 << 20;

const MOST_UNITS: usize = 20;

pub(crate) struct Output {
    pub spikes: Spikes,
    /// In µV, by unit; NaN where a channel has none. Of two thresholds it is the negative one.
    pub thresholds: Vec<f64>,
    /// For the units that were not always observed.
    pub observed: Vec<Observed>,
    pub lfp: Voltage,
    /// Channels that are flat or saturated.
    pub railed: Vec<usize>,
}

pub(crate) fn extract(
    stored: &Voltage,
    invalid: &[Span],
    settings: &WidebandSettings,
    feedback: &Feedback,
) -> Result<Output> {
    let rate = rate_of(stored)?;
    check(settings, rate)?;
    let (band, low_pass) = filters(settings, rate)?;
    let mended = Mended::new(stored, rate, invalid, KIND);
    let runs = &mended.runs;
    // Most recordings are clean, and are read once, just as they are stored.
    let is_plain = mended.voltage.rows == stored.rows && mended.invalid.is_empty();
    let wideband = if is_plain { stored } else { &mended.valid() };
    if runs.len() > 1 {
        feedback.note(format!(
            "the filters restart at each gap in the clock of wideband, which has {}",
            runs.len() - 1
        ));
    }
    let reach = (band.memory.max(low_pass.memory), (sorting::AFTER * rate).ceil() as usize);
    let scanner = Scanner::new(wideband, runs, reach, settings.block_rows, settings.zero_phase);
    let spool = Spool::new(wideband.channels.len(), runs, rate / settings.lfp_rate)?;
    let calibration = ((settings.calibration * rate).round() as usize).clamp(2, wideband.rows);
    let stage = Stage {
        scanner: &scanner,
        band: &band,
        low_pass: &low_pass,
        spool: &spool,
        settings,
        calibration,
    };
    let dead_rows = (settings.dead_time * rate).round() as usize;
    let mut found = stage.run(dead_rows, feedback)?;

    let dropouts = match found.may_drop_out || !is_plain {
        true => mended.dropouts(feedback)?,
        false => vec![Rows::new(); wideband.channels.len()],
    };
    let missing = mended.missing(&dropouts);
    let unfit: Vec<Rows> = missing
        .iter()
        .zip(&found.artifacts)
        .map(|(missing, artifacts)| joined(missing.iter().chain(artifacts).cloned()))
        .collect();
    let is_untidy = mended.has_bridged() || unfit.iter().any(|rows| !rows.is_empty());
    let tidied = if is_untidy { &masked(&mended.voltage, missing) } else { wideband };
    let scanner = scanner.of(tidied);
    let mut stage = Stage { scanner: &scanner, ..stage };
    if is_untidy {
        let (levels, rows) = calibration::measure(&stage, unfit, feedback)?;
        stage.rerun(&levels, dead_rows, &mut found, feedback)?;
        stage.calibration = rows;
    }
    let Found { trains, levels, saturated, .. } = found;

    let channels = electrodes(&wideband.channels);
    let flat: Vec<usize> = (0..channels.len())
        .filter(|&channel| levels[channel].is_none())
        .collect();
    feedback.note_names(
        "flat or missing where thresholds are calibrated, so without crossings",
        channels.names_of(&flat),
    );
    troughs::note(&trains, dead_rows, rate, &channels, feedback);
    let (trains, units) = match settings.sort_units {
        1 => (trains, channels),
        _ => {
            let sorter = Sorter { scanner: &scanner, band: &band, rate };
            sort(&sorter, &trains, &channels, &stage, feedback)?
        }
    };
    let mut railed = [flat, saturated].concat();
    railed.sort_unstable();
    railed.dedup();
    let lfp = spool.into_voltage(wideband, runs, settings.lfp_rate);
    Ok(Output {
        spikes: merge(&trains, wideband, units),
        thresholds: thresholds(&levels, &wideband.scale, settings),
        observed: observed(&mended, &dropouts, settings.sort_units),
        lfp,
        railed,
    })
}

/// When the units were observed, of which each channel has `count`.
fn observed(mended: &Mended, dropouts: &[Rows], count: usize) -> Vec<Observed> {
    let mut observed = Vec::new();
    for unit in 0..dropouts.len() * count {
        let spans = mended.observed(&dropouts[unit / count]);
        observed.extend(
            spans
                .into_iter()
                .map(|span| Observed::new(unit as u32, span)),
        );
    }
    observed
}

fn rate_of(wideband: &Voltage) -> Result<f64> {
    match wideband.clock.interval() {
        Some(interval) if wideband.rows > 1 && !wideband.channels.is_empty() => {
            Ok(interval.recip())
        }
        _ => {
            fail!(
                Missing,
                "wideband has only {} rows of {} channels", wideband.rows, wideband.channels.len();
                "check that the whole recording was imported"
            )
        }
    }
}

/// Each unit's threshold in µV, from its channel's centre and noise in stored units.
fn thresholds(
    levels: &[Option<(f64, f64)>],
    scales: &[f64],
    settings: &WidebandSettings,
) -> Vec<f64> {
    let sign = if settings.polarity == Polarity::Positive { 1.0 } else { -1.0 };
    let mut thresholds = Vec::new();
    for (level, scale) in levels.iter().zip(scales) {
        let threshold = level.map_or(f64::NAN, |(centre, noise)| {
            centre * scale + sign * settings.threshold * noise * scale.abs()
        });
        thresholds.extend(std::iter::repeat_n(threshold, settings.sort_units));
    }
    thresholds
}

fn check(settings: &WidebandSettings, rate: f64) -> Result<()> {
    let &WidebandSettings {
        threshold,
        calibration,
        lfp_rate,
        lfp_cutoff,
        dead_time,
        sort_units,
        ..
    } = settings;
    for (what, value) in [
        ("threshold", threshold),
        ("calibration span", calibration),
        ("LFP rate", lfp_rate),
    ] {
        if value.is_nan() || value <= 0.0 {
            fail!(Setting, "the {what} cannot be {value}"; "give a number above 0");
        }
    }
    if dead_time.is_nan() || dead_time < 0.0 {
        fail!(Setting, "the dead time cannot be {dead_time} s"; "give 0 or more");
    }
    if !(1..=MOST_UNITS).contains(&sort_units) {
        fail!(
            Setting,
            "an electrode cannot be sorted into {sort_units} units";
            "choose from 1 to {MOST_UNITS}"
        );
    }
    if lfp_rate > rate * (1.0 + 1e-10) {
        fail!(
            Setting,
            "the LFP rate of {lfp_rate} Hz is above that of wideband, {rate} Hz";
            "choose a lower LFP rate"
        );
    }
    if lfp_cutoff > lfp_rate / 2.0 {
        fail!(
            Setting,
            "the LFP cut-off of {lfp_cutoff} Hz is above {} Hz, the Nyquist frequency of the LFP",
            lfp_rate / 2.0;
            "lower the cut-off, or raise the LFP rate"
        );
    }
    Ok(())
}

/// The filters of the spike band and of the LFP.
fn filters(settings: &WidebandSettings, rate: f64) -> Result<(Cascade, Cascade)> {
    let cascade = |what: &str, order, pass| -> Result<Cascade> {
        let cascade = Cascade::new(&butterworth(what, order, pass, rate)?);
        if cascade.memory > LONGEST_MEMORY {
            fail!(
                Setting,
                "{what}: the filter rings for too long at {rate} Hz";
                "move its edges further from 0 Hz, from the Nyquist frequency and from each other"
            );
        }
        Ok(cascade)
    };
    let (low, high) = settings.spike_band;
    let pass = if high == f64::INFINITY {
        Pass::High(low)
    } else {
        Pass::Band(low, high)
    };
    let band = cascade("the spike band", settings.spike_order, pass)?;
    Ok((
        band,
        cascade("the LFP cut-off", settings.lfp_order, Pass::Low(settings.lfp_cutoff))?,
    ))
}

/// Channels named `e<electrode>`, unless some share an electrode and so need their own names.
fn electrodes(channels: &Channels) -> Channels {
    let electrodes = (0..channels.len())
        .map(|channel| channels.electrode(channel))
        .collect();
    match channels.distinct_electrodes().len() == channels.len() {
        true => Channels::of_electrodes(electrodes),
        false => channels.clone(),
    }
}

/// Splits each channel's crossings into units named `e<electrode>.u<unit>`.
fn sort(
    sorter: &Sorter,
    trains: &[Vec<usize>],
    channels: &Channels,
    stage: &Stage,
    feedback: &Feedback,
) -> Result<(Vec<Vec<usize>>, Channels)> {
    let count = stage.settings.sort_units;
    let clusters = sorter.learn(trains, stage.calibration, count, stage.settings.seed)?;
    let unsorted = channels
        .names
        .iter()
        .zip(&clusters)
        .filter(|(_, clusters)| clusters.is_none());
    feedback.note_names(
        "too few crossings to sort, so all are in the first unit",
        unsorted.map(|(name, _)| name),
    );
    feedback.note(format!(
        "a spike's unit depends on its waveform up to {} ms after its time",
        sorting::AFTER * 1000.0
    ));
    let mut sorted = vec![Vec::new(); trains.len() * count];
    for (channel, labels) in sorter.label(trains, &clusters)?.into_iter().enumerate() {
        for (&row, label) in trains[channel].iter().zip(labels) {
            sorted[channel * count + usize::from(label)].push(row);
        }
    }
    let mut units = channels.subset(
        &(0..sorted.len())
            .map(|unit| unit / count)
            .collect::<Vec<_>>(),
    );
    units
        .names
        .iter_mut()
        .enumerate()
        .for_each(|(unit, name)| *name += &format!(".u{}", unit % count));
    Ok((sorted, units))
}

/// All units' spikes in order of time.
fn merge(trains: &[Vec<usize>], wideband: &Voltage, channels: Channels) -> Spikes {
    let shift = usize::BITS - trains.len().leading_zeros();
    let keys = trains
        .iter()
        .zip(0..)
        .flat_map(|(train, unit)| train.iter().map(move |&row| (row as u64) << shift | unit));
    let mut keys: Vec<u64> = keys.collect();
    keys.par_sort_unstable();
    let units = keys
        .iter()
        .map(|key| (key & ((1 << shift) - 1)) as u32)
        .collect();
    Spikes {
        times: keys
            .into_iter()
            .map(|key| wideband.clock.time((key >> shift) as usize))
            .collect(),
        units,
        channels,
    }
}
