//! Whether two names may be spellings of the same name. Each name is reduced to a few keys, and
//! names that share a key resemble each other, so a search costs one look-up for each key.

use encoding_rs::{MACINTOSH, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

use super::{garbling::looks_garbled, key::Key};

const LEGAL_FORMS: [&str; 44] = [
    "ab",
    "ag",
    "aps",
    "as",
    "asa",
    "berhad",
    "bhd",
    "bv",
    "cie",
    "co",
    "company",
    "corp",
    "corporation",
    "cv",
    "gmbh",
    "inc",
    "incorporated",
    "kg",
    "kgaa",
    "kk",
    "limited",
    "llc",
    "llp",
    "lp",
    "ltd",
    "ltda",
    "mbh",
    "na",
    "nv",
    "oy",
    "oyj",
    "pjsc",
    "plc",
    "pte",
    "pty",
    "pvt",
    "sa",
    "sarl",
    "sas",
    "se",
    "sl",
    "spa",
    "srl",
    "the",
];
/// Words that name a class of shares when a letter or a number follows, as in `Class A`.
const SHARE_CLASSES: [&str; 4] = ["class", "cl", "series", "ser"];
const SHARE_WORDS: [&str; 8] = [
    "adr",
    "ord",
    "ordinary",
    "pref",
    "preferred",
    "share",
    "shares",
    "shs",
];

/// The kind of thing that bears a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bearer {
    Person,
    Company,
    Class,
}

/// The keys under which a stored name is filed.
pub fn filed_under(name: &str, bearer: Bearer) -> Vec<Key> {
    let mut keys = spellings(name, bearer);
    let condition = if looks_garbled(name) {
        Condition::Garbled
    } else {
        Condition::Intact
    };
    keys.extend(remains(name, condition));
    keys
}

/// The keys to look up in order to find the stored names that resemble `name`.
pub fn sought_under(name: &str, bearer: Bearer) -> Vec<Key> {
    let mut keys = spellings(name, bearer);
    keys.extend(sought_remains(name));
    keys
}

/// The keys that find garbled forms of `name` and, if `name` is garbled, its intact forms too.
pub fn sought_remains(name: &str) -> Vec<Key> {
    let mut keys = Vec::from_iter(remains(name, Condition::Garbled));
    if looks_garbled(name) {
        keys.extend(remains(name, Condition::Intact));
    }
    keys
}

pub fn resembles(one: &str, other: &str, bearer: Bearer) -> bool {
    let filed = filed_under(other, bearer);
    sought_under(one, bearer)
        .iter()
        .any(|key| filed.contains(key))
}

/// The keys under which a name is both filed and sought.
pub fn spellings(name: &str, bearer: Bearer) -> Vec<Key> {
    let name = repaired(name);
    let folded = Key::of(&name);
    let mut texts = vec![without_accents(folded.as_str())];
    if folded.as_str().contains(['ä', 'ö', 'ü']) {
        let spelt_out = folded
            .as_str()
            .replace('ä', "ae")
            .replace('ö', "oe")
            .replace('ü', "ue");
        texts.push(without_accents(&spelt_out));
    }

    let mut keys = Vec::new();
    for text in texts {
        let mut words = words(&text);
        if bearer == Bearer::Company {
            words = without_legal_forms(words);
        }
        // The words in order match `O Brien` to `OBrien`; sorted, `Ann Example` to `Example, Ann`.
        keys.push(run_together(&words));
        words.sort_unstable();
        keys.push(run_together(&words));
    }

    keys.retain(|key| !key.as_str().is_empty());
    keys.dedup();
    keys
}

/// The words of a company's name in plain small letters: all of them, and those that are left
/// without its legal form and its class of shares.
pub fn company_words(name: &str) -> (Vec<String>, Vec<String>) {
    let all = match name.is_ascii() {
        true => words(&name.to_ascii_lowercase()),
        false => words(&without_accents(Key::of(&repaired(name)).as_str())),
    };
    (all.clone(), without_legal_forms(all))
}

/// Undoes the reading of UTF-8 as a legacy encoding, which may have happened twice.
fn repaired(name: &str) -> String {
    let undo = |text: &str| {
        [WINDOWS_1252, MACINTOSH].into_iter().find_map(|encoding| {
            let (bytes, _, is_lossy) = encoding.encode(text);
            if is_lossy {
                None
            } else {
                String::from_utf8(bytes.into_owned()).ok()
            }
        })
    };
    match undo(name) {
        Some(once) => undo(&once).unwrap_or(once),
        None => name.to_owned(),
    }
}

/// Whether a name has lost letters to a wrong encoding.
#[derive(Clone, Copy, Debug)]
enum Condition {
    Intact,
    Garbled,
}

/// A key of the letters that survive any wrong encoding. `Möller` and `Müller` have the same such
/// letters, so the key includes the `condition`, and two intact names never match by it.
fn remains(name: &str, condition: Condition) -> Option<Key> {
    if name.is_ascii() && !name.contains('?') {
        return None;
    }
    let is_kept = |c: &char| c.is_ascii() && *c != '?';
    let kept: String = name.nfc().filter(is_kept).collect();
    let mut words = words(&kept.to_ascii_lowercase());
    words.sort_unstable();
    let letters = words.concat();

    (letters.len() > 1).then(|| Key::of(&format!("{condition:?}:{letters}")))
}

/// Makes Latin letters plain. Other scripts stay, since many distinct names would romanize alike.
pub(super) fn without_accents(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }

    let mut plain = String::new();
    for c in text.nfd().filter(|c| !('\u{300}'..='\u{36f}').contains(c)) {
        let is_latin_letter = c.is_alphabetic() && ('\u{c0}'..='\u{2af}').contains(&c);
        match deunicode::deunicode_char(c) {
            Some(letters) if is_latin_letter => plain.push_str(&letters.to_ascii_lowercase()),
            _ => plain.push(c),
        }
    }
    plain
}

fn words(text: &str) -> Vec<String> {
    let is_apostrophe = |c: &char| matches!(c, '\'' | '’' | '‘' | '`' | 'ʼ' | 'ʻ');
    let chars: Vec<_> = text.chars().filter(|c| !is_apostrophe(c)).collect();
    let mut spaced = String::new();

    for (index, &c) in chars.iter().enumerate() {
        // Keep a number whole, or the industry codes 10.20 and 20.10 would match when sorted.
        let is_inside_number = spaced.ends_with(|before: char| before.is_ascii_digit())
            && chars.get(index + 1).is_some_and(char::is_ascii_digit);
        spaced.push(match c {
            _ if c.is_alphanumeric() || is_combining_mark(c) => c,
            _ if is_inside_number => '.',
            _ => ' ',
        });
    }

    spaced
        .split_whitespace()
        .filter(|word| *word != "and")
        .map(str::to_owned)
        .collect()
}

fn without_legal_forms(words: Vec<String>) -> Vec<String> {
    let mut kept: Vec<String> = Vec::new();
    let mut follows_initial = false;
    let mut rest = words.iter().peekable();

    while let Some(word) = rest.next() {
        if SHARE_CLASSES.contains(&word.as_str()) && rest.next_if(|next| next.len() <= 2).is_some()
        {
            continue;
        }
        let is_initial = word.len() == 1;
        if is_initial && rest.next_if(|next| next.starts_with("share")).is_some() {
            continue;
        }

        match kept.last_mut() {
            // Join initials, so that `S.A.` and `A/S` are one word each.
            Some(initials) if is_initial && follows_initial => initials.push_str(word),
            _ => kept.push(word.clone()),
        }
        follows_initial = is_initial;
    }

    kept.retain(|word| {
        !LEGAL_FORMS.contains(&word.as_str()) && !SHARE_WORDS.contains(&word.as_str())
    });
    if kept.is_empty() { words } else { kept }
}

fn run_together(words: &[String]) -> Key {
    let mut text = String::new();
    for word in words {
        let is_digit = |c: char| c.is_ascii_digit();
        if text.ends_with(is_digit) && word.starts_with(is_digit) {
            text.push('.');
        }
        text.push_str(word);
    }
    Key::of(&text)
}

/// A name without what exports add to it: brackets with their contents, numbers and addresses.
pub fn undecorated(name: &str) -> String {
    let outside = name
        .split(['(', '[', '<'])
        .enumerate()
        .map(|(index, piece)| match index {
            0 => piece,
            _ => piece
                .split_once([')', ']', '>'])
                .map_or("", |(_, rest)| rest),
        });
    let is_of_name = |word: &&str| {
        word.contains(char::is_alphabetic)
            && !word.contains(|c: char| c.is_ascii_digit() || c == '@')
    };
    let words: Vec<_> = outside
        .flat_map(str::split_whitespace)
        .filter(is_of_name)
        .collect();
    words.join(" ").trim_matches([',', '*', ':']).to_owned()
}

#[cfg(test)]
mod tests {
    use super::{Bearer::*, *};

    #[test]
    fn spellings_of_one_name_resemble_each_other_both_ways() {
        let pairs = [
            (Person, "Ann Example", "Example, Ann"),
            (Person, "Bob Sample", "SAMPLE,BOB"),
            (Person, "René Factice", "Rene Factice"),
            (Person, "Søren Łoś", "Los Soren"),
            (Person, "Jürgen Muster", "Juergen Muster"),
            (Person, "Pat O'Fictive", "Pat O Fictive"),
            (Person, "Di Made-Up", "di.madeup"),
            (Person, "René Factice", "RenÃ© Factice"),
            (Person, "René Factice", "RenÃƒÂ© Factice"),
            (Person, "René Factice", "Ren√© Factice"),
            (Person, "René Factice", "Factice, RenŽ"),
            (Person, "René Factice", "Ren\u{fffd} Factice"),
            (Person, "René Factice", "Ren? Factice"),
            (Company, "Газпром", "Ð“Ð°Ð·Ð¿Ñ€Ð¾Ð¼"),
            (Company, "Gamma Oil", "The Gamma Oil Corporation"),
            (Company, "Gamma Oil S.A.", "GAMMA OIL A/S"),
            (Company, "Mike & Oscar", "Mike and Oscar & Co., L.L.C."),
            (
                Company,
                "Quebec Media (Class A)",
                "Quebec Media Inc. B shares",
            ),
            (Company, "D.R. Madeup", "DR Madeup"),
            (Class, "Children's Wear", "Children’s Wear"),
            (Class, "Oil & Gas", "Gas and Oil"),
        ];
        for (bearer, one, other) in pairs {
            assert!(
                resembles(one, other, bearer) && resembles(other, one, bearer),
                "{one} {other}"
            );
        }
    }

    #[test]
    fn different_names_do_not() {
        let pairs = [
            (Person, "Möller", "Müller"),
            (Person, "张伟", "章伟"),
            (Person, "user12", "user21"),
            (Person, "Ann Co", "Ann"),
            (Person, "!!", "??"),
            (Company, "Bank A", "Bank B"),
            (Company, "AG", "SA"),
            (Class, "10.20", "20.10"),
            (Class, "1.1", "11"),
        ];
        for (bearer, one, other) in pairs {
            assert!(!resembles(one, other, bearer), "{one} {other}");
        }
    }
}
