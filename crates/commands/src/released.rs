//! The flags that a command line may not combine with some decoders. Any other setting without
//! effect earns a note, as these do when they come from a config: see
//! [`Context::no_effect`](crate::Context::no_effect).

use anyhow::Result;
use batch::usage;
use decode::Decoder;

const ONLY_ADAPTIVE: [&str; 4] = ["convergence-time", "steady-error", "noise-window", "adapt"];
const ONLY_EM: [&str; 6] =
    ["dimension", "iterations", "init", "restarts", "field-noise", "checkpoint-every"];
const NOT_EM: [&str; 2] = ["state", "dynamics"];

/// Refuses, as wrong usage, one of the typed long flags that is not for these decoders.
pub fn refuse_misplaced(typed: &[&str], decoders: &[Decoder]) -> Result<()> {
    let refuse = |flags: &[&str], cause, help| match flags.iter().find(|flag| typed.contains(flag))
    {
        Some(flag) => Err(usage(format!("--{flag} {cause}"), help)),
        None => Ok(()),
    };
    if !decoders.contains(&Decoder::AdaptiveMsf) {
        let help = "add --decoder adaptive-msf, or leave the flag out";
        refuse(&ONLY_ADAPTIVE, "is only for the adaptive-msf decoder", help)?;
    }
    if !decoders.contains(&Decoder::Em) {
        let help = "add --decoder em, or leave the flag out";
        refuse(&ONLY_EM, "is only for the em decoder", help)?;
    } else if decoders.iter().all(|&decoder| decoder == Decoder::Em) {
        refuse(&NOT_EM, "is not for em, which learns states of its own", "leave the flag out")?;
    }
    Ok(())
}
