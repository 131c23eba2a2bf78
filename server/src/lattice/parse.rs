//! Reading a label's text.

use serde::{Deserialize, Deserializer, de::Error as _};

use super::{
    Clearance, Compartments, Element, Label, LabelPolicy, Names, ObjectLabel, SubjectLabel,
    Vocabulary,
    element::keyword,
    errors::{LabelError, SyntaxError},
};

const MAX_LABEL_BYTES: usize = 8 * 1024;

/// A part as it was written, with or without a range.
#[derive(Clone, Copy, Debug)]
pub struct WrittenPart {
    pub clearance: Clearance,
    pub has_range: bool,
}

/// A label as it was written, before it is known to be a login's or an object's.
pub type WrittenLabel = Label<WrittenPart>;

impl WrittenLabel {
    pub fn on_subject(&self) -> SubjectLabel {
        self.map(|_, part| part.clearance)
    }

    pub fn on_object(&self) -> Result<ObjectLabel, LabelError> {
        match self.parts().find(|(_, part)| part.has_range) {
            Some((policy, _)) => Err(LabelError::RangeOnObject(policy)),
            None => Ok(self.on_subject().effective()),
        }
    }

    pub fn within(self, policies: &[LabelPolicy]) -> Result<Self, LabelError> {
        match self
            .parts()
            .map(|(policy, _)| policy)
            .find(|policy| !policies.contains(policy))
        {
            Some(extra) => Err(LabelError::ExtraPart(extra)),
            None => Ok(self),
        }
    }

    /// `names` give the example in the error, if a part is missing.
    pub fn exactly(self, policies: &[LabelPolicy], names: &Names) -> Result<Self, LabelError> {
        match policies.iter().find(|policy| self.get(**policy).is_none()) {
            Some(&missing) => {
                let lowest = names
                    .of(missing)
                    .grades
                    .iter()
                    .min_by_key(|(_, number)| **number);
                let grade = lowest.map_or("10", |(name, _)| name);
                Err(LabelError::MissingPart(missing, grade.into()))
            }
            None => self.within(policies),
        }
    }
}

/// Parses a label; blank text is the empty label.
pub fn parse(text: &str, names: &Names) -> Result<WrittenLabel, LabelError> {
    if text.len() > MAX_LABEL_BYTES {
        return Err(LabelError::TooLong);
    }
    parse_parts(text, names).map_err(|cause| LabelError::Syntax {
        text: text.into(),
        cause: Box::new(cause),
    })
}

/// As [`parse`], but where `policies` has just one policy, a label that begins with the name of a
/// grade may leave that policy out. A bare number or `high` could mean something else, and may not.
pub fn parse_among(
    text: &str,
    names: &Names,
    policies: &[LabelPolicy],
) -> Result<WrittenLabel, LabelError> {
    parse(text, names).or_else(|error| {
        let grade = text.split([':', '(']).next().unwrap_or_default().trim();
        let mut named = policies
            .iter()
            .filter(|it| names.of(**it).grade(grade).is_some());
        match (named.next(), policies.len()) {
            (None, _) => Err(error),
            (Some(policy), 1) => parse(&format!("{policy}/{text}"), names),
            (Some(policy), _) => Err(LabelError::NoPolicy(*policy, grade.into())),
        }
    })
}

fn parse_parts(text: &str, names: &Names) -> Result<WrittenLabel, SyntaxError> {
    let mut label = WrittenLabel::default();
    if text.trim().is_empty() {
        return Ok(label);
    }

    for part in text.split(',') {
        let (name, rest) = part.split_once('/').ok_or(SyntaxError::NoSlash)?;
        let policy = LabelPolicy::ALL
            .into_iter()
            .find(|policy| policy.name().eq_ignore_ascii_case(name.trim()))
            .ok_or_else(|| SyntaxError::UnknownPolicy(name.trim().into()))?;
        if label
            .slot(policy)
            .replace(parse_part(rest.trim(), names.of(policy))?)
            .is_some()
        {
            return Err(SyntaxError::RepeatedPolicy(policy));
        }
    }
    Ok(label)
}

fn parse_part(text: &str, words: &Vocabulary) -> Result<WrittenPart, SyntaxError> {
    let Some((effective, range)) = text.split_once('(') else {
        let clearance = Clearance::pinned(parse_element(text, words)?);
        return Ok(WrittenPart {
            clearance,
            has_range: false,
        });
    };

    let effective = parse_element(effective, words)?;
    let range = range.strip_suffix(')').ok_or(SyntaxError::UnclosedRange)?;
    let (bottom, top) = parse_range(range, words)?;
    let clearance = Clearance {
        effective,
        bottom,
        top,
    };

    if !top.dominates(&bottom) {
        return Err(SyntaxError::InvertedRange { bottom, top });
    }
    if !clearance.spans(&effective) {
        return Err(SyntaxError::OutsideRange {
            effective,
            bottom,
            top,
        });
    }

    Ok(WrittenPart {
        clearance,
        has_range: true,
    })
}

/// Parses `bottom-top`. A name may hold a hyphen (`Top-Secret`), so each is tried as the divider.
fn parse_range(text: &str, words: &Vocabulary) -> Result<(Element, Element), SyntaxError> {
    const MAX_HYPHENS: usize = 32;
    let mut found = Err(SyntaxError::NoHyphen);
    for (at, _) in text.match_indices('-').take(MAX_HYPHENS) {
        let bottom = parse_element(&text[..at], words);
        let reading =
            bottom.and_then(|bottom| Ok((bottom, parse_element(&text[at + 1..], words)?)));
        found = match (found, reading) {
            (Ok(_), Ok(_)) => return Err(SyntaxError::AmbiguousRange),
            (Ok(ends), Err(_)) => Ok(ends),
            (Err(_), reading) => reading,
        };
    }
    found
}

fn parse_element(text: &str, words: &Vocabulary) -> Result<Element, SyntaxError> {
    let (head, list) = text
        .split_once(':')
        .map_or((text, None), |(head, list)| (head, Some(list.trim())));
    if let Some(element) = keyword(head.trim()) {
        return match list {
            Some(_) => Err(SyntaxError::CompartmentsOnKeyword(element)),
            None => Ok(element),
        };
    }

    let grade = number(head, |name| words.grade(name))
        .ok_or_else(|| SyntaxError::UnknownGrade(head.trim().into()))?;
    let mut set = Compartments::default();
    for item in list
        .filter(|list| !list.is_empty())
        .into_iter()
        .flat_map(|list| list.split('+'))
    {
        let known =
            number(item, |name| words.compartment(name)).filter(|n| Compartments::is_valid(*n));
        set.insert(known.ok_or_else(|| SyntaxError::UnknownCompartment(item.trim().into()))?);
    }
    Ok(Element::Grade(grade, set))
}

fn number(text: &str, named: impl Fn(&str) -> Option<u16>) -> Option<u16> {
    let text = text.trim();
    if text.bytes().all(|byte| byte.is_ascii_digit()) {
        text.parse().ok()
    } else {
        named(text)
    }
}

impl<'de> Deserialize<'de> for SubjectLabel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Ok(parse(&text, &Names::default())
            .map_err(D::Error::custom)?
            .on_subject())
    }
}

impl<'de> Deserialize<'de> for ObjectLabel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        parse(&text, &Names::default())
            .and_then(|label| label.on_object())
            .map_err(D::Error::custom)
    }
}
