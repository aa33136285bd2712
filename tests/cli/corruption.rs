//! The seeded property test that every parser shares: a damaged file is read or refused, and
//! nothing worse.

use std::process::{Command, Stdio};

use numerics::random::{self, Random};
use rand::Rng;

use crate::support::Scratch;

/// The kernel ends a run that loops (10 s of CPU), or that asks for memory that no small file
/// justifies (1 GB).
const LIMITED: &str = r#"ulimit -t 10; ulimit -v 1000000; exec "$0" "$@""#;

/// Damages a small file of the scratch folder in `cases` seeded ways, runs the command line on
/// each, and restores it.
///
/// The line, split at spaces, must succeed on the whole file. Then it must succeed, or fail with a
/// message. Each case is one process, so a few dozen a file are enough.
#[track_caller]
pub fn survives_damage(scratch: &Scratch, file: &str, line: &str, cases: u64) {
    let whole = std::fs::read(scratch.path(file)).unwrap();
    let (status, said) = run_limited(scratch, line);
    assert_eq!(status, Some(0), "`{line}` failed on the whole file:\n{said}");
    for case in 0..cases {
        scratch.write(file, damaged(&whole, case));
        let (status, said) = run_limited(scratch, line);
        let clean = status == Some(0) || (matches!(status, Some(1 | 2)) && said.contains("error"));
        assert!(
            clean && !said.contains("panicked"),
            "`{line}` ended with {status:?} on case {case} of {file}:\n{said}"
        );
    }
    scratch.write(file, whole);
}

/// The bytes of one case, for a test that calls a parser directly. The same case gives the same
/// bytes.
pub fn damaged(whole: &[u8], case: u64) -> Vec<u8> {
    let mut bytes = whole.to_vec();
    let rng = &mut random::stream(0, &[case]);
    if case.is_multiple_of(5) {
        bytes.truncate(position(whole, rng));
        return bytes;
    }
    for _ in 0..rng.random_range(1..=3) {
        let at = position(&bytes, rng);
        match case % 5 {
            1 => bytes
                .iter_mut()
                .skip(at)
                .take(1)
                .for_each(|byte| *byte ^= 1 << rng.random_range(0..8)),
            2 => bytes
                .iter_mut()
                .skip(at)
                .take(rng.random_range(1..=8))
                .for_each(|byte| *byte = rng.random()),
            3 => {
                // A count, size or offset at its extremes.
                let words: [&[u8]; 5] =
                    [&[0; 4], &[0xff; 4], &[0xff; 8], &[0xff, 0xff, 0xff, 0x7f], &[0, 0, 0, 0x40]];
                let word = words[rng.random_range(0..words.len())];
                bytes
                    .iter_mut()
                    .skip(at & !1)
                    .zip(word)
                    .for_each(|(byte, new)| *byte = *new);
            }
            _ => {
                // The same for a number in text; in a binary file, all that follows moves.
                let texts =
                    ["", "-", "0", "999999999", "99999999999999999999", "e308", "\"", "\n", "é"];
                let digit = bytes
                    .iter()
                    .skip(at)
                    .take(64)
                    .position(u8::is_ascii_digit)
                    .unwrap_or(0);
                let text = texts[rng.random_range(0..texts.len())];
                bytes.splice(at + digit..bytes.len().min(at + digit + 1), text.bytes());
            }
        }
    }
    bytes
}

/// Mostly near the start, where headers are, and on a byte that is not padding.
fn position(bytes: &[u8], rng: &mut Random) -> usize {
    let reach = [64, 512, 2048, usize::MAX][rng.random_range(0..4)]
        .min(bytes.len())
        .max(1);
    let draws: [usize; 4] = std::array::from_fn(|_| rng.random_range(0..reach));
    draws
        .into_iter()
        .find(|&at| bytes.get(at) != Some(&0))
        .unwrap_or(draws[0])
}

fn run_limited(scratch: &Scratch, line: &str) -> (Option<i32>, String) {
    let output = Command::new("sh")
        .args(["-c", LIMITED, env!("CARGO_BIN_EXE_msdecode")])
        .args(line.split_whitespace())
        // Each thread reserves address space, so the limit would otherwise depend on the number of
        // cores.
        .envs([
            ("OPENBLAS_NUM_THREADS", "1"),
            ("RAYON_NUM_THREADS", "1"),
            ("MALLOC_ARENA_MAX", "1"),
        ])
        .current_dir(scratch.path(""))
        .stdin(Stdio::null())
        .output()
        .unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
}
