//! Quoting, for the commands that messages suggest.

/// One word of a POSIX shell.
pub fn quote(word: &str) -> String {
    crate::shell::quote(word)
}
