//! The annotations of EDF+ (Kemp and Olivan, 2003), which also say when each record begins.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use recording::{Result, fail};

use super::header::{HELP, Header, text};
use crate::rig::unreadable;

/// Ends a time or a text.
const END: u8 = 20;
/// Parts an onset from its duration.
const LASTING: u8 = 21;

pub(super) struct Annotation {
    pub onset: f64,
    pub duration: f64,
    pub text: String,
}

#[derive(Default)]
pub(super) struct Annotations {
    /// The onset of each record, if the file has annotations.
    pub starts: Vec<f64>,
    pub all: Vec<Annotation>,
}

impl Annotations {
    pub fn read(path: &Path, header: &Header) -> Result<Self> {
        let failed = |error| unreadable(path, error);
        let file = File::open(path).map_err(failed)?;
        let mut found = Self::default();
        for signal in header
            .signals
            .iter()
            .filter(|signal| signal.is_annotations())
        {
            let mut bytes = vec![0; 2 * signal.per_record];
            for record in 0..header.records {
                let at = header.bytes + (record * header.record_bytes + signal.at) as u64;
                file.read_exact_at(&mut bytes, at).map_err(failed)?;
                if found.take(&bytes, record).is_none() {
                    let number = record + 1;
                    fail!(Malformed, "the annotations of record {number} are damaged"; "{HELP}");
                }
            }
        }
        found.all.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        Ok(found)
    }

    /// The first list of a record's first annotation signal has the record's own onset.
    fn take(&mut self, bytes: &[u8], record: usize) -> Option<()> {
        for list in bytes
            .split(|&byte| byte == 0)
            .filter(|list| !list.is_empty())
        {
            let mut parts = list.split(|&byte| byte == END);
            let mut times = parts.next()?.split(|&byte| byte == LASTING);
            let onset = time(times.next()?)?;
            let duration = times
                .next()
                .map_or(Some(0.0), time)
                .filter(|&time| time >= 0.0)?;
            if self.starts.len() == record {
                self.starts.push(onset);
            }
            for part in parts.filter(|part| !part.is_empty()) {
                self.all
                    .push(Annotation { onset, duration, text: text(part) });
            }
        }
        (self.starts.len() > record).then_some(())
    }
}

fn time(bytes: &[u8]) -> Option<f64> {
    text(bytes)
        .parse()
        .ok()
        .filter(|time: &f64| time.abs() < 1e12)
}
