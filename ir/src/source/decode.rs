//! Bytes as editors save them, to the text that the parsers see.

/// Reads UTF-8 or UTF-16, with or without a byte-order mark; line ends become `\n`.
/// A byte that is not UTF-8 is read as Latin-1, and the offsets of such guesses come back with the text.
pub fn decode(bytes: &[u8]) -> (String, Vec<usize>) {
    let mut text = Text::default();
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => text.push_utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => text.push_utf16(bytes, u16::from_be_bytes),
        _ => text.push_utf8(bytes),
    }
    if !text.chars.ends_with('\n') {
        text.chars.push('\n');
    }
    (text.chars, text.guessed)
}

#[derive(Default)]
struct Text {
    chars: String,
    guessed: Vec<usize>,
    after_return: bool,
}

impl Text {
    fn push(&mut self, c: char) {
        let after_return = std::mem::replace(&mut self.after_return, c == '\r');
        match c {
            '\u{feff}' if self.chars.is_empty() => {}
            '\n' if after_return => {}
            '\r' => self.chars.push('\n'),
            _ => self.chars.push(c),
        }
    }

    fn push_guess(&mut self, c: char) {
        self.guessed.push(self.chars.len());
        self.push(c);
    }

    fn push_utf8(&mut self, bytes: &[u8]) {
        for chunk in bytes.utf8_chunks() {
            chunk.valid().chars().for_each(|c| self.push(c));
            chunk.invalid().iter().for_each(|&byte| self.push_guess(char::from(byte)));
        }
    }

    fn push_utf16(&mut self, bytes: &[u8], unit: fn([u8; 2]) -> u16) {
        for decoded in char::decode_utf16(bytes.as_chunks::<2>().0.iter().copied().map(unit)) {
            match decoded {
                Ok(c) => self.push(c),
                Err(_) => self.push_guess(char::REPLACEMENT_CHARACTER),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16 = |unit: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
        for bytes in [
            "a é\nb\n".as_bytes().to_vec(),
            "\u{feff}a é\r\nb".as_bytes().to_vec(),
            b"a \xe9\rb\r".to_vec(),
            utf16(u16::to_le_bytes, "\u{feff}a é\r\nb\r\n"),
            utf16(u16::to_be_bytes, "a é\nb"),
        ] {
            assert_eq!(decode(&bytes).0, "a é\nb\n");
        }
    }

    #[test]
    fn guesses_are_reported() {
        assert_eq!(decode(b"a\r\n\xe9").1, [2]);
    }
}
