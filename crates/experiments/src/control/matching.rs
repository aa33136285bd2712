//! How like the natural responses to touch the evoked ones are (Li et al. 2014, tables 2 and 3).

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use numerics::significance::{Alternative, Test, corrected_t};
use recording::{Column, Recording, Result, Span, Timeline, Voltage, fail};

use crate::table::Row;

/// The length of the bins in which responses are compared.
const BIN: f64 = 0.005;

/// The onset of a natural touch, and its place.
pub struct Touch {
    /// Seconds.
    pub time: f64,
    /// The label of the place that was touched.
    pub site: String,
}

impl Touch {
    /// The trials of a recording whose `window` lies inside a span, each with its site from a
    /// column.
    pub fn all(recording: &Recording, column: &str, span: Span, window: f64) -> Result<Vec<Self>> {
        let found = recording
            .trials
            .as_ref()
            .and_then(|trials| Some((&trials.start, trials.columns.get(column)?)));
        let (times, sites): (_, Vec<String>) = match found {
            Some((times, Column::Text(sites))) => (times, sites.clone()),
            Some((times, Column::Numbers(sites))) => {
                (times, sites.iter().map(f64::to_string).collect())
            }
            _ => {
                fail!(
                    Missing,
                    "the trials have no column {column} that says where each touch was";
                    "score a recording of `simulate stimulation --stimulus touch`"
                )
            }
        };
        let inside =
            |(time, _): &(&f64, String)| span.contains(**time) && span.contains(**time + window);
        let touches: Vec<Self> = times
            .iter()
            .zip(sites)
            .filter(inside)
            .map(|(&time, site)| Self { time, site })
            .collect();
        if touches.iter().all(|touch| touch.site == touches[0].site) {
            fail!(
                Missing,
                "matched and unmatched responses need touches at two sites or more";
                "give a longer target, or leave out --scores"
            );
        }
        Ok(touches)
    }
}

/// The correlations of one signal: for each touch, with its own target, the matched and the
/// unmatched responses.
pub struct Matching<'a> {
    /// `spikes` or `lfp`.
    pub signal: &'static str,
    touches: &'a [Touch],
    scores: Vec<[f64; 3]>,
}

impl<'a> Matching<'a> {
    /// One for each signal that both recordings have. Each touch's `window` must lie inside them.
    pub fn all(
        natural: &Recording,
        evoked: &Recording,
        touches: &'a [Touch],
        window: f64,
    ) -> Result<Vec<Self>> {
        let bins = |touch: &Touch| {
            Timeline::new(Span { start: touch.time, stop: touch.time + window }, BIN)
        };
        let windows: Vec<Timeline> = touches.iter().map(bins).collect::<Result<_>>()?;
        let mut all = Vec::new();
        if let (Some(target), Some(played)) = (&natural.spikes, &evoked.spikes) {
            let order = played.channels.find("unit", &target.channels.names)?;
            let [target, played] = [target, played].map(|spikes| counts(spikes, &windows));
            all.push(Self::new("spikes", touches, &target, &reordered(&played, &order)));
        }
        if let (Some(target), Some(played)) = (&natural.lfp, &evoked.lfp) {
            let order = played
                .channels
                .find("LFP channel", &target.channels.names)?;
            let target = voltages(target, &windows)?;
            let played = voltages(played, &windows)?;
            all.push(Self::new("lfp", touches, &target, &reordered(&played, &order)));
        }
        Ok(all)
    }

    /// A correlation is a product of standardised responses, so its mean over a site is a product
    /// with their sum.
    fn new(
        signal: &'static str,
        touches: &'a [Touch],
        natural: &[Array2<f64>],
        evoked: &[Array2<f64>],
    ) -> Self {
        let natural: Vec<_> = natural
            .iter()
            .map(|response| standardised(response.view()))
            .collect();
        let mut sums: BTreeMap<&str, (Array1<f64>, f64)> = BTreeMap::new();
        for (touch, response) in touches.iter().zip(&natural) {
            let Some(response) = response else { continue };
            let (sum, count) = sums
                .entry(&touch.site)
                .or_insert_with(|| (Array1::zeros(response.len()), 0.0));
            *sum += response;
            *count += 1.0;
        }
        let score = |((touch, target), evoked): ((&Touch, &Option<Array1<f64>>), &Array2<f64>)| {
            let (Some(target), Some(evoked)) = (target, standardised(evoked.view())) else {
                return [f64::NAN; 3];
            };
            let own = evoked.dot(target);
            let total = |same: bool| {
                let sites = sums
                    .iter()
                    .filter(|(site, _)| (**site == touch.site) == same);
                sites.fold((0.0, 0.0), |(total, n), (_, (sum, count))| {
                    (total + evoked.dot(sum), n + count)
                })
            };
            let mean = |total: f64, count: f64| if count > 0.0 { total / count } else { f64::NAN };
            let (same, peers) = total(true);
            let (different, others) = total(false);
            [own, mean(same - own, peers - 1.0), mean(different, others)]
        };
        Self {
            signal,
            touches,
            scores: touches
                .iter()
                .zip(&natural)
                .zip(evoked)
                .map(score)
                .collect(),
        }
    }

    /// The names of the columns of [`Matching::rows`].
    pub fn columns() -> Vec<String> {
        tables::MATCHING.header()
    }

    /// One row per touch, labelled with the recording's name.
    pub fn rows(&self, recording: &str) -> impl Iterator<Item = Row> {
        self.touches
            .iter()
            .zip(&self.scores)
            .enumerate()
            .map(move |(index, (touch, scores))| {
                let keys = [
                    recording.into(),
                    self.signal.into(),
                    touch.site.as_str().into(),
                    (index + 1).into(),
                ];
                keys.into_iter()
                    .chain(
                        [touch.time]
                            .iter()
                            .chain(scores)
                            .map(|&number| number.into()),
                    )
                    .collect()
            })
    }

    /// The mean matched and unmatched correlations, and the one-sided paired t-test that the
    /// matched are greater. Its variance is doubled, as each pair of touches enters both scores.
    pub fn test(&self) -> (f64, f64, Test) {
        let pairs = self
            .scores
            .iter()
            .map(|&[_, matched, unmatched]| (matched, unmatched));
        let (matched, unmatched): (Vec<f64>, Vec<f64>) =
            pairs.filter(|(a, b)| (a + b).is_finite()).unzip();
        let gains: Vec<f64> = matched.iter().zip(&unmatched).map(|(a, b)| a - b).collect();
        let test = corrected_t(&gains, 1.0 / gains.len() as f64, Alternative::Greater);
        (numerics::stats::mean(&matched), numerics::stats::mean(&unmatched), test)
    }
}

/// A response, [bin, channel], as one vector of mean 0 and length 1; none if it is flat or has
/// gaps.
fn standardised(response: ArrayView2<f64>) -> Option<Array1<f64>> {
    let mean = response.mean()?;
    let centred: Array1<f64> = response.iter().map(|value| value - mean).collect();
    let length = centred.dot(&centred).sqrt();
    length.is_normal().then(|| centred / length)
}

fn reordered(responses: &[Array2<f64>], channels: &[usize]) -> Vec<Array2<f64>> {
    responses
        .iter()
        .map(|response| response.select(Axis(1), channels))
        .collect()
}

/// The counts in each window, [bin, unit].
fn counts(spikes: &recording::Spikes, windows: &[Timeline]) -> Vec<Array2<f64>> {
    let mut sorted: Vec<(f64, u32)> = spikes
        .times
        .iter()
        .copied()
        .zip(spikes.units.iter().copied())
        .collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let count = |window: &Timeline| {
        let mut counts = Array2::zeros((windows[0].steps, spikes.channels.len()));
        let later = &sorted[sorted.partition_point(|spike| spike.0 < window.start)..];
        for &(time, unit) in later
            .iter()
            .take_while(|spike| spike.0 <= window.end(window.steps))
        {
            if let Some(count) = window
                .step_of(time - window.start)
                .and_then(|bin| counts.get_mut((bin, unit as usize)))
            {
                *count += 1.0;
            }
        }
        counts
    };
    windows.iter().map(count).collect()
}

/// The mean µV in each window, [bin, channel].
fn voltages(lfp: &Voltage, windows: &[Timeline]) -> Result<Vec<Array2<f64>>> {
    let times: Vec<f64> = (0..lfp.rows).map(|row| lfp.clock.time(row)).collect();
    let width = lfp.channels.len();
    let average = |window: &Timeline| {
        let row_at = |time: f64| times.partition_point(|&sample| sample < time);
        let rows = row_at(window.start)..row_at(window.end(window.steps));
        let mut block = vec![0.0; rows.len() * width];
        lfp.source.read(rows.clone(), &mut block)?;
        let bins = windows[0].steps;
        let mut sums = Array2::zeros((bins, width));
        let mut samples = Array2::<f64>::zeros((bins, 1));
        for (time, values) in times[rows].iter().zip(block.chunks(width.max(1))) {
            let Some(bin) = window
                .step_of(time - window.start)
                .filter(|&bin| bin < bins)
            else {
                continue;
            };
            let microvolts = values
                .iter()
                .zip(&lfp.scale)
                .map(|(&value, scale)| f64::from(value) * scale);
            sums.slice_mut(s![bin, ..])
                .iter_mut()
                .zip(microvolts)
                .for_each(|(sum, value): (&mut f64, _)| *sum += value);
            samples[[bin, 0]] += 1.0;
        }
        Ok(sums / samples)
    };
    windows.iter().map(average).collect()
}

#[cfg(test)]
mod tests {
    use numerics::{random, stats};

    use super::*;

    #[test]
    fn scores_are_means_of_pairwise_correlations() {
        let mut rng = random::stream(1, &[]);
        let [natural, evoked] =
            [(); 2].map(|()| [(); 5].map(|()| random::normal_matrix(&mut rng, 6, 3) + 2.0));
        let touches =
            ["a", "b", "a", "a", "c"].map(|site| Touch { time: 0.0, site: site.to_owned() });
        let scores = Matching::new("lfp", &touches, &natural, &evoked).scores;
        let cc = |other: usize| {
            stats::correlation(evoked[0].iter().copied(), natural[other].iter().copied())
        };
        let expected = [cc(0), (cc(2) + cc(3)) / 2.0, (cc(1) + cc(4)) / 2.0];
        assert!(
            scores[0]
                .iter()
                .zip(expected)
                .all(|(score, expected)| (score - expected).abs() < 1e-12)
        );
        assert!(scores[1][1].is_nan());
    }
}
