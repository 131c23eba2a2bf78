//! Users' text on its way into a message or a page.

/// Whether a character turns the direction of the text that follows it.
fn is_direction_control(c: char) -> bool {
    matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Keeps a name in HTML or SVG from reordering the text around it. Inside a tag the controls stay,
/// as entities, so that a form sends back what it was given.
pub fn without_direction_controls(markup: String) -> String {
    if !markup.contains(is_direction_control) {
        return markup;
    }
    let mut safe = String::with_capacity(markup.len());

    // Users' text has been escaped, so each bracket belongs to a tag.
    let mut is_in_tag = false;
    for c in markup.chars() {
        is_in_tag = c == '<' || (is_in_tag && c != '>');
        if !is_direction_control(c) {
            safe.push(c);
        } else if is_in_tag {
            safe += &format!("&#{};", u32::from(c));
        }
    }
    safe
}

/// A count with its noun: `1 user`, `2 users`, `3 companies`.
pub fn counted(count: usize, noun: &str) -> String {
    let stem = noun.strip_suffix('y');
    let before_y = stem.filter(|stem| !stem.ends_with(['a', 'e', 'o', 'u']));
    match (count, before_y) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        _ if noun.ends_with("ss") || noun.ends_with("ch") => format!("{count} {noun}es"),
        _ => format!("{count} {noun}s"),
    }
}

/// Lists at most `most` names, and counts the rest: `A, B, C and 7 more`.
pub fn some_of<S: AsRef<str>>(names: &[S], most: usize) -> String {
    let shown = names
        .iter()
        .take(most)
        .map(AsRef::as_ref)
        .collect::<Vec<_>>()
        .join(", ");
    match names.len().saturating_sub(most) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// A caller's text, cut to a length that suits a message, and harmless in a terminal.
pub fn excerpt(text: &str) -> String {
    let visible = text.chars().filter(|c| !is_direction_control(*c));
    let mut chars = visible.map(|c| {
        if c.is_control() {
            char::REPLACEMENT_CHARACTER
        } else {
            c
        }
    });
    let start: String = chars.by_ref().take(200).collect();

    if chars.next().is_some() {
        start + "…"
    } else {
        start
    }
}

pub fn quoted(text: &str) -> String {
    format!("“{}”", excerpt(text))
}
