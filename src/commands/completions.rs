//! `completions`: a script that teaches a shell the commands and flags.

use anyhow::Result;
use clap_complete::Shell;
use commands::Context;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "To turn it on, add a line to the shell's start-up file:
  ~/.bashrc                    eval \"$(msdecode completions bash)\"
  ~/.zshrc, after compinit     eval \"$(msdecode completions zsh)\"
  ~/.config/fish/config.fish   msdecode completions fish | source")]
pub struct Args {
    /// The shell to write it for
    shell: Shell,
}

impl Args {
    pub fn run(&self, given: &crate::given::Given, context: &Context) -> Result<()> {
        // The generator panics on a failed write, so it must not be given standard output.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut (given.command_line)(), "msdecode", &mut script);
        context.show(&String::from_utf8(script)?)
    }
}
