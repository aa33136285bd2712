//! Ctrl-C and `kill`: leave no draft behind, and say whether the run can go on.

use std::io::Write;

use anyhow::{Context, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

/// Starts the thread that waits for either signal. The process still dies of that signal, so that
/// a shell's loop stops too.
pub fn watch(quiet: bool) -> Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM]).context("cannot watch for Ctrl-C")?;
    let wait = move || {
        let Some(signal) = signals.forever().next() else { return };
        batch::abandon(|kept| {
            if let Some(path) = kept.filter(|_| !quiet) {
                let advice = "run the same command again to resume";
                let _ = writeln!(
                    std::io::stderr(),
                    "\ninterrupted: {} keeps the work so far; {advice}",
                    path.display()
                );
            }
            let _ = emulate_default_handler(signal);
        });
    };
    std::thread::Builder::new()
        .spawn(wait)
        .context("cannot watch for Ctrl-C")?;
    Ok(())
}
