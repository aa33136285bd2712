//! One clock for a rig's streams and the spikes sorted from them, and what rigs and sorters say
//! about their channels.

use recording::{Feedback, Recording};
use serde_json::json;

use crate::import_rig::{integers, npy};
use crate::support::{Scratch, assert_close};

fn import(scratch: &Scratch, flags: &str, words: &[&str]) -> Recording {
    scratch
        .ok(&format!("import {flags} -o out.h5"))
        .assert_says(words);
    formats::read(&scratch.path("out.h5"), &Feedback::default()).unwrap()
}

fn floats(shape: &str, values: &[f64]) -> Vec<u8> {
    npy("<f8", shape, false, values.iter().map(|value| value.to_le_bytes()))
}

fn sorted(scratch: &Scratch, rate: f64, samples: &[i64]) {
    std::fs::create_dir_all(scratch.path("ks")).unwrap();
    scratch.write("ks/params.py", format!("sample_rate = {rate}\n"));
    scratch.write("ks/spike_times.npy", integers(samples));
    scratch.write("ks/spike_clusters.npy", integers(&vec![0; samples.len()]));
}

/// Two electrodes at 1 kHz, whose names look like those of analog inputs.
fn open_ephys(numbers: &[i64], time: impl Fn(f64) -> f64) -> Scratch {
    let scratch = Scratch::new();
    std::fs::create_dir_all(scratch.path("oe/continuous/A")).unwrap();
    let channels =
        ["AIP_01", "AUX1"].map(|name| json!({"channel_name": name, "bit_volts": 1, "type": 0}));
    let stream =
        json!({"folder_name": "A/", "sample_rate": 1000, "num_channels": 2, "channels": channels});
    scratch.write("oe/structure.oebin", json!({"continuous": [stream]}).to_string());
    let samples = (0..numbers.len() as i16)
        .flat_map(|row| [row, 0])
        .flat_map(i16::to_le_bytes);
    scratch.write("oe/continuous/A/continuous.dat", samples.collect::<Vec<_>>());
    scratch.write("oe/continuous/A/sample_numbers.npy", integers(numbers));
    let times: Vec<f64> = numbers
        .iter()
        .map(|&number| time(number as f64 / 1e3))
        .collect();
    scratch.write("oe/continuous/A/timestamps.npy", floats(&format!("{},", times.len()), &times));
    scratch
}

#[test]
fn open_ephys_takes_the_timestamps_that_it_has_and_believes_types() {
    let numbers: Vec<i64> = (0..4000).collect();
    let check = |time: fn(f64) -> f64, start: f64, words: &[&str]| {
        let lfp = import(&open_ephys(&numbers, time), "--lfp oe", words)
            .lfp
            .unwrap();
        assert_close(&[lfp.clock.time(0)], &[start], 1e-9);
        assert_eq!(lfp.channels.electrodes, Some(vec![0, 1]));
    };
    check(
        |time| if time < 3.0 { -1.0 } else { time + 0.119 },
        0.119,
        &["after 3000 samples"],
    );
    check(|time| time - 99.881, -99.881, &[]);
    check(|_| -1.0, 0.0, &["never synchronised"]);
}

#[test]
fn sorted_spikes_follow_dropped_samples_unless_a_flag_places_them() {
    let numbers: Vec<i64> = (0..2000).chain(3500..6500).collect();
    let scratch = open_ephys(&numbers, |time| time);
    sorted(&scratch, 1000.0, &[500, 1000, 3000, 4500]);
    let times = |flags| import(&scratch, flags, &[]).spikes.unwrap().times;
    assert_close(&times("oe --spikes ks"), &[0.5, 1.0, 4.5, 6.0], 1e-9);
    assert_close(&times("oe --spikes ks --spikes-start 1"), &[1.5, 2.0, 4.0, 5.5], 1e-9);
}

#[test]
fn the_samples_and_spikes_after_a_restart_are_read() {
    let numbers: Vec<i64> = (480_000..480_200).chain(0..4800).collect();
    let scratch = open_ephys(&numbers, |time| time);
    sorted(&scratch, 1000.0, &[100, 700]);
    let recording = import(&scratch, "oe --spikes ks", &["4800 samples", "1 spikes before"]);
    assert_close(&recording.spikes.unwrap().times, &[0.5], 1e-9);
    let lfp = recording.lfp.unwrap();
    let mut first = [0.0; 2];
    lfp.source.read(0..1, &mut first).unwrap();
    assert_eq!((lfp.rows, first[0], lfp.clock.time(0)), (4800, 200.0, 0.0));
}

const PROBE: &str = "typeThis=imec\nimSampRate=2500.1\nfirstSample=10000\nnSavedChans=3\n\
    snsApLfSy=0,2,1\nacqApLfSy=2,2,1\nsnsSaveChanSubset=2:4\nimAiRangeMax=0.6\n\
    ~imroTbl=(0,2)(0 0 0 500 250 1)(1 0 0 500 250 1)\n";
const CARD: &str = "typeThis=nidq\nniSampRate=1000\nfirstSample=4000\nnSavedChans=2\n\
    snsMnMaXaDw=0,0,1,1\nacqMnMaXaDw=0,0,1,1\nniAiRangeMax=5\n";

/// A run of 40 s. On the probe's clock, the card truly begins at 4.03 s and runs at 1000.5 Hz.
fn spikeglx() -> Scratch {
    let scratch = Scratch::new();
    let high = |time: f64| i16::from((time + 0.3).fract() < 0.5);
    let probe = (10_000..110_000).flat_map(|row| [1, 2, 64 * high(f64::from(row) / 2500.1)]);
    let card = (0..40_000).map(|row| high(4.03 + f64::from(row) / 1000.5));
    let card = card.flat_map(|level| [20_000 * level, 8 * level]);
    scratch.write("r.imec0.lf.bin", probe.flat_map(i16::to_le_bytes).collect::<Vec<_>>());
    scratch.write("r.nidq.bin", card.flat_map(i16::to_le_bytes).collect::<Vec<_>>());
    scratch.write("r.imec0.lf.meta", PROBE);
    scratch.write("r.nidq.meta", CARD);
    scratch
}

#[test]
fn spikeglx_streams_and_spikes_share_the_probes_clock() {
    let scratch = spikeglx();
    sorted(&scratch, 30000.0, &[0, 900_000]);
    let card = "--spikes ks --behavior r.nidq.bin:r.nidq.analog";
    import(&scratch, card, &["begins at 4 s", "--spikes-start"]);
    for line in ["0\nsyncNiChan=3", "1\nsyncNiChan=0\nsyncNiThresh=1.1"] {
        scratch.write("r.nidq.meta", format!("{CARD}syncNiChanType={line}\n"));
        let recording = import(&scratch, &format!("{card} --lfp r.imec0.lf.bin"), &["is aligned"]);
        let clock = recording.behavior.unwrap().clock;
        assert!((clock.time(0) - 4.03).abs() < 5e-4, "{clock:?}");
        assert!((clock.time(39_999) - 4.03 - 39_999.0 / 1000.5).abs() < 5e-4, "{clock:?}");
        let times = [10_000.0 / 2500.1, 85_000.0 / 2500.1];
        assert_close(&recording.spikes.unwrap().times, &times, 1e-9);
    }
    scratch.write("r.nidq.meta", format!("{CARD}syncNiChanType=0\nsyncNiChan=5\n"));
    assert_eq!(
        import(&scratch, card, &["not aligned"])
            .behavior
            .unwrap()
            .clock
            .time(0),
        4.0
    );
}

#[test]
fn spikeglx_names_unused_sites_and_missed_samples() {
    let scratch = spikeglx();
    let electrodes = |words: &[&str]| {
        import(&scratch, "r.imec0.lf.bin", words)
            .lfp
            .unwrap()
            .channels
            .electrodes
            .unwrap()
    };
    let band = PROBE.replace("=0,2,1", "=2,0,1").replace("=2:4", "=0,1,4");
    scratch.write("r.imec0.ap.meta", format!("{band}~snsShankMap=(1,2,480)(0:0:0:1)(0:1:0:0)\n"));
    assert_eq!(electrodes(&["unused"]), [0]);
    let more = "~snsGeomMap=(NP1000,1,0,70)(0:27:0:0)(0:59:0:1)\n\
        imErrFlags0_IS_CT_SR_LK_PP_SY_MS=1 0 0 0 1 0 100\n";
    scratch.write("r.imec0.lf.meta", format!("{PROBE}{more}"));
    assert_eq!(electrodes(&["100 samples", "zeros"]), [1]);
}

#[test]
fn a_units_electrode_is_the_one_that_phy_would_show() {
    let scratch = Scratch::new();
    sorted(&scratch, 1000.0, &[100, 200]);
    let electrode = |words: &[&str]| {
        import(&scratch, "--spikes ks", words)
            .spikes
            .unwrap()
            .channels
            .electrodes
            .unwrap()[0]
    };
    let set = |line: &str| scratch.write("ks/params.py", format!("sample_rate = 1000\n{line}\n"));
    scratch.write("ks/spike_templates.npy", integers(&[0, 0]));
    scratch.write("ks/channel_map.npy", integers(&[0, 3, 6]));
    scratch.write("ks/templates.npy", floats("1, 1, 3", &[-1.0, -0.8, 0.0]));
    scratch.write("ks/cluster_info.tsv", "cluster_id\tch\tn_spikes\n0\t2\t2\n");
    set("show_mapped_channels = False");
    assert_eq!(electrode(&[]), 6);
    scratch.write("ks/cluster_info.tsv", "cluster_id\tch\tgroup\tn_spikes\n0\t2\tnoise\t11\n");
    assert_eq!(electrode(&["another sorting"]), 0);
    let unwhitening = [1.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 1.0];
    scratch.write("ks/whitening_mat_inv.npy", floats("3, 3", &unwhitening));
    assert_eq!(electrode(&[]), 3);
    scratch.write("ks/template_ind.npy", floats("1, 3", &[2.0, 0.0, -1.0]));
    assert_eq!(electrode(&[]), 6);
    scratch.write("ks/channel_map.npy", integers(&[0, 1, 2]));
    set("dat_path = 'temp_wh.dat'");
    assert_eq!(electrode(&["need not be the electrodes"]), 2);
}
