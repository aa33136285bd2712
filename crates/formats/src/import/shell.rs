//! Quoting, for the commands that messages suggest.

/// One word of a POSIX shell.
pub fn quote(word: &str) -> String {
    if !word.is_empty()
        && word
            .chars()
            .all(|letter| letter.is_alphanumeric() || "_-./:,+@".contains(letter))
    {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
