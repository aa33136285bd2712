//! What a process that is interrupted would leave behind: drafts to remove, and work to go on from.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static TRACES: Mutex<Traces> = Mutex::new(Traces { drafts: Vec::new(), kept: None });

pub(crate) struct Traces {
    /// Those that may still exist.
    drafts: Vec<PathBuf>,
    /// The latest journal or checkpoint that holds finished work.
    kept: Option<PathBuf>,
}

/// While this is held, no interruption comes between making a draft and noting it.
pub(crate) fn traces() -> MutexGuard<'static, Traces> {
    TRACES.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Traces {
    pub fn add_draft(&mut self, path: &Path) {
        self.drafts.retain(|draft| draft.exists());
        self.drafts.push(path.to_owned());
    }

    pub fn keep(&mut self, path: &Path) {
        self.kept = Some(path.to_owned());
    }
}

/// Removes every unfinished output, and then calls `end`, which should end the process. It is given
/// the file that the same command would go on from, if there is one.
pub fn abandon(end: impl FnOnce(Option<&Path>)) {
    let traces = traces();
    for draft in &traces.drafts {
        // It may have been renamed or removed meanwhile.
        let _ = std::fs::remove_file(draft);
    }
    end(traces.kept.as_deref().filter(|path| path.exists()));
}
