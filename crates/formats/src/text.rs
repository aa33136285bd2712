//! Text files, in the encodings that editors, spreadsheets and shells save them in.

use recording::{ErrorKind, Result, fail};

const HELP: &str = "check that this is the right file, and save it as UTF-8";

/// Decodes UTF-8 or UTF-16 of either byte order, with or without a byte order mark, or else
/// Windows-1252.
pub fn decode_text(bytes: &[u8]) -> Result<String> {
    // Without a mark, UTF-16 shows in the zero byte of an ASCII first character.
    let text = match bytes {
        [0x89, b'H', b'D', b'F', ..] => {
            fail!(
                Malformed,
                "this is an HDF5 file, where a text file is needed";
                "check that the files are not swapped"
            )
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes).or_else(|error| windows_1252(bytes).ok_or(error)),
    }?;
    if text.contains('\0') {
        fail!(Malformed, "this is not a text file: it holds zero bytes"; "{HELP}");
    }
    Ok(text)
}

fn utf8(bytes: &[u8]) -> Result<String> {
    std::str::from_utf8(bytes)
        .map(str::to_owned)
        .map_err(|error| {
            let line = 1 + bytes
                .iter()
                .take(error.valid_up_to())
                .filter(|&&byte| byte == b'\n')
                .count();
            ErrorKind::Malformed.because(format!("line {line} is not UTF-8 or UTF-16 text"), HELP)
        })
}

/// `None` for binary data, and for UTF-8 that is only damaged, whose other letters would be
/// garbled.
fn windows_1252(bytes: &[u8]) -> Option<String> {
    let (text, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes);
    let is_binary = text
        .chars()
        .any(|letter| letter.is_control() && !"\t\r\n".contains(letter));
    let has_utf8 = bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    (!is_binary && !has_utf8).then(|| text.into_owned())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    match char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).collect() {
        Ok(text) if rest.is_empty() => Ok(text),
        _ => {
            fail!(Malformed, "this begins like UTF-16 text, but is damaged or cut short"; "{HELP}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::decode_text;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "time,µV\n1,𝛼\n".to_owned();
        for marked in [text.clone(), format!("\u{feff}{text}")] {
            let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [marked.as_bytes(), &little, &big] {
                assert_eq!(decode_text(bytes).unwrap(), text);
            }
        }
    }

    #[test]
    fn other_bytes_are_refused() {
        assert!(
            decode_text(b"\xC2\xB5\n\xB5V")
                .unwrap_err()
                .cause
                .contains("line 2")
        );
        assert!(decode_text(b"\xFF\xFEa\0b").is_err());
        assert!(decode_text(b"ab\0\0").is_err());
    }
}
