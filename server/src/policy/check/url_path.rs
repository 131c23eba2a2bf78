//! The ways in which a server may read the path of a URL.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use crate::text::Key;

/// The most rounds of percent-decoding. A text that is encoded more often is no ordinary name.
const MAX_DECODINGS: usize = 8;
const MAX_BYTES: usize = 8 << 10;

/// Percent-decodes until nothing is left to decode. `None` if that takes too many rounds.
fn decoded_to_the_end(segment: &str) -> Option<Cow<'_, str>> {
    let mut text = Cow::Borrowed(segment);

    for _ in 0..MAX_DECODINGS {
        match percent_decode_str(&text).decode_utf8_lossy() {
            Cow::Borrowed(_) => return Some(text),
            Cow::Owned(decoded) => text = Cow::Owned(decoded),
        }
    }
    None
}

fn without_parameters(segment: &str) -> &str {
    segment.split(';').next().unwrap_or_default()
}

/// A segment without anything that some server ignores: encodings, case, Unicode form,
/// `;parameters`, and trailing dots and spaces. Segments that any server confuses get one key.
pub fn loosely(segment: &str) -> Key {
    let decoded = decoded_to_the_end(segment).unwrap_or_default();
    let folded = Key::of(&decoded);

    match without_parameters(folded.as_str()).trim_end_matches(['.', ' ']) {
        all if all.len() == folded.as_str().len() => folded,
        start => Key::of(start),
    }
}

/// Whether no server could read a segment as several segments, or as `.` or `..`.
fn is_safe(segment: &str) -> bool {
    let Some(decoded) = decoded_to_the_end(segment) else {
        return false;
    };
    let folded = Key::of(&decoded);
    let name = without_parameters(folded.as_str());

    let has_separator = folded.as_str().contains(['/', '\\']);
    let is_dots = name.contains('.') && name.trim_matches(['.', ' ']).is_empty();
    !has_separator && !is_dots && !decoded.contains(char::is_control)
}

/// The segments of a request's path, decoded once. `None` if the path is unsafe.
pub fn segments_of(uri: &str) -> Option<Vec<Cow<'_, str>>> {
    let path = uri.split('?').next()?.strip_prefix('/')?;
    // nginx ends a path at a `#`, and Go does not.
    if path.contains('#') || path.len() > MAX_BYTES {
        return None;
    }

    let read = |raw| {
        percent_decode_str(raw)
            .decode_utf8()
            .ok()
            .filter(|segment| is_safe(segment))
    };
    path.split('/').map(read).collect()
}

/// A segment as read by a server that decodes again and drops parameters, but compares exactly.
pub fn reread(segment: &str) -> Cow<'_, str> {
    if !segment.contains(['%', ';']) {
        return segment.into();
    }
    without_parameters(&decoded_to_the_end(segment).unwrap_or_default())
        .to_owned()
        .into()
}

/// The segments of a stored path or of a prefix. Extra slashes are ignored.
pub fn parts_of(path: &str) -> impl Iterator<Item = &str> {
    path.split('/').filter(|part| !part.is_empty())
}
