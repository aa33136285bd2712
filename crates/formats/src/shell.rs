//! Words for a POSIX shell, which reads them back as they are.

use std::ffi::OsStr;
use std::fmt::Write;

/// One word, whatever bytes it has.
pub fn quote(word: impl AsRef<OsStr>) -> String {
    let bytes = word.as_ref().as_encoded_bytes();
    if !bytes.is_empty()
        && bytes
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_./,:=+@%".contains(byte))
    {
        return String::from_utf8_lossy(bytes).into_owned();
    }
    let mut quoted = String::new();
    for chunk in bytes.utf8_chunks() {
        // sbatch refuses a script in which a carriage return ends a line.
        let text = chunk.valid().replace('\'', r"'\''").replace('\r', "\r''");
        let _ = write!(quoted, "'{text}'");
        for byte in chunk.invalid() {
            let _ = write!(quoted, "\"$(printf '\\{byte:o}')\"");
        }
    }
    if quoted.is_empty() { "''".into() } else { quoted }
}

/// Words with spaces between.
pub fn line(words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> String {
    words.into_iter().map(quote).collect::<Vec<_>>().join(" ")
}
