//! Decoding a file's bytes as text. A doubtful guess at the encoding is refused, because a garbled
//! name would become a new person with a clean history.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{
    error::{Code, Error, Fault, Place, Result},
    text::{garbling::has_garbled_word, quoted},
};

pub struct Decoded<'a> {
    pub text: Cow<'a, str>,
    /// Whether the encoding was guessed, because neither the file nor the caller stated it.
    pub is_guessed: bool,
}

/// Looks up an encoding by the name that a caller gave.
pub fn named(label: &str) -> Result<&'static Encoding> {
    let plain = label.to_ascii_lowercase().replace(['-', '_', ' '], "");
    let known = match plain.as_str() {
        "macroman" => Some(MACINTOSH),
        "ansi" => Some(WINDOWS_1252),
        _ => Encoding::for_label_no_replacement(label.as_bytes()),
    };

    known.ok_or_else(|| {
        let examples = "utf-8, windows-1252, windows-1250, macintosh or shift_jis";
        let cause = format!(
            "{} is not a known encoding, such as {examples}",
            quoted(label)
        );
        Code::Invalid.at("encoding", cause)
    })
}

/// Decodes UTF-8 or UTF-16, which are recognized by their bytes. `None` for any other encoding.
pub fn unicode(bytes: &[u8]) -> Result<Option<Cow<'_, str>>> {
    let (encoding, start) = match bytes {
        _ if let Some(marked) = Encoding::for_bom(bytes) => marked,
        [1..=127, 0, _, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, 0, ..] => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => return Ok(None),
    };
    strictly(encoding, &bytes[start..]).map(Some)
}

/// Reads Unicode, else the `stated` encoding, else Windows-1252 if nothing speaks against it.
pub fn decode<'a>(bytes: &'a [u8], stated: Option<&'static Encoding>) -> Result<Decoded<'a>> {
    // ISO-2022-JP and unmarked UTF-16 can pass for ASCII, so a stated encoding wins over ASCII.
    let is_plain = bytes.is_ascii() && stated.is_some();
    if !is_plain && let Some(text) = unicode(bytes)? {
        return Ok(Decoded {
            text,
            is_guessed: false,
        });
    }

    let text = match stated {
        Some(encoding) => strictly(encoding, bytes)?,
        None => western(bytes)?,
    };
    Ok(Decoded {
        text,
        is_guessed: stated.is_none(),
    })
}

fn strictly<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Result<Cow<'a, str>> {
    let (text, has_errors) = encoding.decode_without_bom_handling(bytes);
    let is_unreadable = |line: &str| {
        line.contains('\0') || (has_errors && line.contains(char::REPLACEMENT_CHARACTER))
    };
    if !is_unreadable(&text) {
        return Ok(text);
    }

    let index = text.lines().position(is_unreadable).unwrap_or_default();
    Err(on_line(
        index,
        format!(
            "this is not readable as {}; save the file as UTF-8",
            encoding.name()
        ),
    ))
}

fn western(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let separator = if bytes.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = || {
        bytes
            .split(move |byte| *byte == separator)
            .enumerate()
            .filter(|(_, line)| !line.is_ascii())
    };

    let has_utf8 = lines().any(|(_, line)| std::str::from_utf8(line).is_ok());
    if has_utf8
        && let Some((index, _)) = lines().find(|(_, line)| std::str::from_utf8(line).is_err())
    {
        let cause =
            "this line is not UTF-8, though other text in the file is; save the file as UTF-8";
        return Err(on_line(index, cause.into()));
    }

    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);

    let likeliest = detector.guess(None, Utf8Detection::Deny);
    for (index, line) in lines() {
        let as_western = WINDOWS_1252.decode_without_bom_handling(line).0;
        let as_likeliest = likeliest.decode_without_bom_handling(line).0;
        let is_foreign = line.split(u8::is_ascii).any(|run| run.len() > 3);
        let is_mixed = line.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
        if is_foreign || is_mixed || as_western != as_likeliest || has_garbled_word(&as_western) {
            return Err(on_line(index, choice_of_readings(line, likeliest)));
        }
    }
    strictly(WINDOWS_1252, bytes)
}

fn choice_of_readings(line: &[u8], likeliest: &'static Encoding) -> String {
    let mut encodings = vec![likeliest, WINDOWS_1252, MACINTOSH];
    encodings.dedup();

    let reading = |encoding: &'static Encoding| {
        let text = encoding.decode_without_bom_handling(line).0;
        let word = text
            .split([' ', ',', ';', '\t', '"', '\r'])
            .find(|word| !word.is_ascii());
        format!(
            "{} gives {}",
            encoding.name().to_lowercase(),
            quoted(word.unwrap_or_default())
        )
    };
    let readings: Vec<_> = encodings.into_iter().map(reading).collect();

    format!(
        "this is neither UTF-8 nor clearly Windows-1252: {}. Set encoding to the right one, or \
         save the file as UTF-8",
        readings.join(", ")
    )
}

fn on_line(index: usize, cause: String) -> Error {
    Fault::new(Code::Malformed, Place::Line("", index + 1), "", cause).into()
}

#[cfg(test)]
mod tests {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};

    use super::*;

    fn file(name: &str, encoding: &'static Encoding) -> Vec<u8> {
        encoding
            .encode(&format!("name,active\n{name},no\n"))
            .0
            .into_owned()
    }

    #[test]
    fn western_names_need_no_option() {
        for name in [
            "René Factice",
            "Jürgen Muster",
            "Pat O’Fictive",
            "Children’s Wear – Ærø",
            "Ana Muñoz",
            "ÉMILE",
        ] {
            let bytes = file(name, WINDOWS_1252);
            assert!(decode(&bytes, None).unwrap().text.contains(name), "{name}");
        }
    }

    #[test]
    fn another_encoding_is_asked_for_and_then_read() {
        let mac = [
            "René Factice",
            "Jörg Muster",
            "Ana Muñoz",
            "Eva García",
            "Søren",
            "Jürgen",
            "François",
            "Tomás",
        ];
        let others = [
            ("Газпром", WINDOWS_1251),
            ("Łukasz Wójcik", WINDOWS_1250),
            ("三菱商事", SHIFT_JIS),
        ];

        for (name, encoding) in mac.map(|name| (name, MACINTOSH)).into_iter().chain(others) {
            let bytes = file(name, encoding);
            let refusal = decode(&bytes, None)
                .err()
                .unwrap_or_else(|| panic!("{name} was guessed"));
            assert!(refusal.message.starts_with("line 2: "), "{refusal}");
            assert!(decode(&bytes, Some(encoding)).unwrap().text.contains(name));
        }
    }

    #[test]
    fn a_mixed_file_is_refused() {
        let mixed = ["name\nJosé\n".as_bytes(), b"Zo\xeb\n"].concat();
        assert!(
            decode(&mixed, None)
                .err()
                .unwrap()
                .message
                .starts_with("line 3: this line is not UTF-8")
        );
    }
}
