//! Blackrock's NEV (events) and NSx (continuous) files, specifications 2.1 to 3.0.
//!
//! A pause leaves a gap in one clock. A reset starts another clock, and the file does not say how
//! much time passed, so what lies between resets is a segment with items of its own.

mod header;
mod nev;
mod nsx;
mod packets;
mod resets;
mod samples;

use std::path::Path;

use recording::{Feedback, Result, fail};

use crate::contents::{Contents, Options};
use crate::sniff::has_extension;

pub(crate) fn recognises(path: &Path, head: &[u8]) -> bool {
    let extensions = ["nev", "ns1", "ns2", "ns3", "ns4", "ns5", "ns6", "ns7", "ns8", "ns9"];
    nev::recognises(head)
        || nsx::recognises(head)
        || (!head.is_empty() && has_extension(path, &extensions))
}

pub(crate) fn list(path: &Path, options: &Options, feedback: &Feedback) -> Result<Contents> {
    match crate::sniff::head(path)? {
        head if nev::recognises(&head) => nev::list(path, options, feedback),
        head if nsx::recognises(&head) => nsx::list(path, options, feedback),
        _ => {
            fail!(
                Malformed,
                "this does not begin as a Blackrock NEV or NSx file does";
                "{}", header::COPY_AGAIN
            )
        }
    }
}
