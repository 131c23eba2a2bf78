//! The marks that a wrong encoding leaves in a text.

/// Whether a name shows the marks of a wrong encoding.
pub fn looks_garbled(name: &str) -> bool {
    name.contains(['?', char::REPLACEMENT_CHARACTER]) || has_garbled_word(name)
}

pub fn has_garbled_word(text: &str) -> bool {
    if text.is_ascii() {
        return false;
    }

    let padded: Vec<_> = [' ', ' ']
        .into_iter()
        .chain(text.chars())
        .chain([' ', ' '])
        .collect();
    padded.windows(5).any(is_out_of_place)
}

/// Whether the third of five characters suggests a wrong encoding. Where Windows-1252 has quotes,
/// dashes and a few rare letters, the Macintosh and DOS have their accented letters.
fn is_out_of_place(window: &[char]) -> bool {
    let &[earlier, before, c, after, next] = window else {
        return false;
    };

    let is_inside_word = before.is_alphabetic() && after.is_alphabetic();
    let touches_word = before.is_alphabetic() || after.is_alphabetic();

    match c {
        _ if c.is_ascii() || c.is_whitespace() => false,
        '’' | '´' => {
            let is_possessive = !next.is_alphabetic() && matches!(after, 's' | 'S' | 't');
            // An apostrophe may follow a single letter, as in O’Fictive.
            let follows_initial = !earlier.is_alphabetic();
            is_inside_word && !follows_initial && !is_possessive
        }
        '–' | '—' | '”' | '«' | '»' | '…' => {
            before.is_lowercase() && after.is_lowercase()
        }
        '“' | '‘' | '„' | '‚' | '¿' | '¡' => before.is_alphabetic(),
        '®' | '™' | '°' | 'º' | 'ª' | '·' => is_inside_word && c != '·',
        'š' | 'ž' | 'œ' | 'ƒ' | 'ˆ' => touches_word,
        '\u{80}'..='\u{9f}' => true,
        _ if c.is_uppercase() => {
            before.is_lowercase() || (before.is_alphabetic() && after.is_lowercase())
        }
        _ if c.is_alphabetic() => false,
        '\u{a1}'..='\u{f7}' | '†' | '‡' | '‰' | '‹' | '›' | '•' | '˜' | '€' | '√' => {
            touches_word
        }
        _ => false,
    }
}
