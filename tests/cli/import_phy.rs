//! Kilosort and Phy folders: labels, rates and electrodes.

use formats::source::{self, Data, Options};
use recording::{Feedback, Spikes};

use crate::corruption::survives_damage;
use crate::import_rig::{expectations, integers, npy};
use crate::support::{Scratch, real_data};

/// The curator overruled the sorter on clusters 3 and 7, and cluster 9 has no label.
fn sorting() -> Scratch {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("ks")).unwrap();
    scratch.write("ks/spike_times.npy", integers(&[100, 200, 300, 400, 500]));
    scratch.write("ks/spike_clusters.npy", integers(&[3, 7, 9, 3, 3]));
    scratch.write("ks/params.py", "raise SystemExit\nsample_rate = 1000.  # Hz\n");
    scratch.write("ks/cluster_KSLabel.tsv", "cluster_id\tKSLabel\n3\tmua\n7\tgood\n");
    scratch.write("ks/cluster_group.tsv", "cluster_id\tgroup\r\n3\tgood\r\n7\tnoise\r\n");
    scratch
}

fn import(scratch: &Scratch, flags: &str) -> Spikes {
    scratch.ok(&format!("import --spikes ks {flags} -o out.h5"));
    formats::read(&scratch.path("out.h5"), &Feedback::default())
        .unwrap()
        .spikes
        .unwrap()
}

#[test]
fn noise_is_left_out_unless_asked_for() {
    let scratch = sorting();
    let spikes = import(&scratch, "");
    assert_eq!(spikes.channels.names, ["u3", "u9"]);
    assert_eq!((spikes.times, spikes.units), (vec![0.1, 0.3, 0.4, 0.5], vec![0, 1, 0, 0]));
    assert_eq!(import(&scratch, "--labels good,noise").channels.names, ["u3", "u7"]);
    scratch.fails("import --spikes ks --labels god -o out.h5", 1, &["1 good, 1 noise, 1 unsorted"]);
}

#[test]
fn an_unknown_rate_is_asked_for() {
    let scratch = sorting();
    scratch.write("ks/params.py", "sample_rate = 30 * 1000\n");
    scratch.fails("import ks -o out.h5", 1, &["--spikes-rate"]);
    assert_eq!(import(&scratch, "--spikes-rate 100").times, [1.0, 3.0, 4.0, 5.0]);
}

#[test]
fn electrodes_come_from_templates_or_from_phy() {
    let scratch = sorting();
    scratch.write("ks/spike_templates.npy", integers(&[0, 0, 0, 1, 1]));
    scratch.write("ks/channel_map.npy", integers(&[10, 20, 30]));
    for (column_major, values) in
        [(false, [0., 0., -9., 1., 5., 0.]), (true, [0., 1., 0., 5., -9., 0.])]
    {
        scratch.write(
            "ks/templates.npy",
            npy("<f8", "2, 1, 3", column_major, values.map(f64::to_le_bytes)),
        );
        assert_eq!(import(&scratch, "").channels.electrodes, Some(vec![20, 30]));
    }
    survives_damage(&scratch, "ks/templates.npy", "import ks -o out.h5", 20);
    scratch.write("ks/cluster_info.tsv", "cluster_id\tch\n3\t4\n9\t5\n");
    assert_eq!(import(&scratch, "").channels.electrodes, Some(vec![4, 5]));
}

#[test]
fn damaged_files_are_read_or_refused() {
    let scratch = sorting();
    for file in ["spike_times.npy", "spike_clusters.npy", "params.py", "cluster_group.tsv"] {
        survives_damage(&scratch, &format!("ks/{file}"), "import ks -o out.h5", 15);
    }
}

#[test]
#[cfg_attr(not(real_data), ignore = "needs MSDECODE_TEST_DATA")]
fn samples_give_their_expected_values() {
    for (name, noise) in
        [("curated_no_params", 4), ("kilosort25_example", 0), ("phy_template_2016", 0)]
    {
        let sample = real_data("formats/phy").join(name);
        let feedback = Feedback::default();
        let expected = expectations(&sample);
        let stated = expected["sample_rate_hz"].as_f64();
        let load = |labels| {
            let options = Options {
                rate: stated.is_none().then_some(1.0),
                labels,
                ..Options::default()
            };
            match source::list(&sample, &options, &feedback).unwrap().items[0]
                .load(&feedback)
                .unwrap()
            {
                Data::Spikes(spikes) => spikes,
                _ => panic!("{name} gives no spikes"),
            }
        };
        let spikes = load(Some(vec!["all".to_owned()]));
        assert_eq!(expected["n_spikes"], spikes.times.len());
        assert_eq!(expected["n_units"], spikes.channels.len());
        assert_eq!(load(None).channels.len(), spikes.channels.len() - noise);
        for (unit, expected) in expected["first3"].as_array().unwrap().iter().enumerate() {
            let own: Vec<usize> = (0..spikes.times.len())
                .filter(|&i| spikes.units[i] as usize == unit)
                .collect();
            assert_eq!(expected["n_spikes"], own.len());
            assert_eq!(
                spikes.times[own[0]],
                expected["first_spike_sample"].as_f64().unwrap() / stated.unwrap_or(1.0)
            );
        }
    }
}
