//! Answers as JSON. Serde would look at every byte of every key and message to escape it, which
//! takes longer than deciding. A test holds the two to the same bytes.

use crate::{
    error::{Result, internal},
    policy::check::{answer::Answer, reason::Reason, request::Keywords},
};

/// Room for an answer, and for a reason, apart from its message.
const FRAME_BYTES: usize = 64;

pub fn of_one(answer: &Answer) -> Result<Vec<u8>> {
    let mut json = Vec::with_capacity(likely_size(answer));
    write_answer(&mut json, answer)?;
    Ok(json)
}

pub fn of_batch(answers: &[Answer], at_hand: Option<&Keywords>) -> Result<Vec<u8>> {
    let size: usize = answers.iter().map(likely_size).sum();
    let mut json = Vec::with_capacity(FRAME_BYTES + size);

    json.extend_from_slice(br#"{"results":"#);
    write_list(&mut json, answers, write_answer)?;
    if let Some(marking) = at_hand {
        write_at_hand(&mut json, marking);
    }
    json.push(b'}');
    Ok(json)
}

fn likely_size(answer: &Answer) -> usize {
    let of_reason = |reason: &Reason| FRAME_BYTES + reason.message.len();
    let of_marking = |it: &Keywords| FRAME_BYTES + it.label.len() + it.wall.len();
    let at_hand = answer.at_hand.as_deref().map_or(0, of_marking);
    FRAME_BYTES + answer.reasons.iter().map(of_reason).sum::<usize>() + at_hand
}

fn write_list<T>(
    json: &mut Vec<u8>,
    items: &[T],
    write: impl Fn(&mut Vec<u8>, &T) -> Result<()>,
) -> Result<()> {
    json.push(b'[');
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            json.push(b',');
        }
        write(json, item)?;
    }
    json.push(b']');
    Ok(())
}

/// Every field is named here, so that a new one does not compile until it is written too.
fn write_answer(json: &mut Vec<u8>, answer: &Answer) -> Result<()> {
    let Answer {
        allowed,
        revision,
        reasons,
        recorded,
        would_record,
        explanation,
        at_hand,
    } = answer;
    if !recorded.is_empty() || !would_record.is_empty() || explanation.is_some() {
        return serde_json::to_writer(json, answer).map_err(internal);
    }

    if *allowed {
        json.extend_from_slice(br#"{"allowed":true,"revision":"#);
    } else {
        json.extend_from_slice(br#"{"allowed":false,"revision":"#);
    }
    json.extend_from_slice(itoa::Buffer::new().format(*revision).as_bytes());
    json.extend_from_slice(br#","reasons":"#);
    write_list(json, reasons, write_reason)?;
    if let Some(marking) = at_hand {
        write_at_hand(json, marking);
    }
    json.push(b'}');
    Ok(())
}

/// The service has spelt both keywords itself, so they have nothing to escape.
fn write_at_hand(json: &mut Vec<u8>, Keywords { label, wall }: &Keywords) {
    json.extend_from_slice(br#","at_hand":{"label":""#);
    json.extend_from_slice(label.as_bytes());
    json.extend_from_slice(br#"","wall":""#);
    json.extend_from_slice(wall.as_bytes());
    json.extend_from_slice(br#""}"#);
}

fn write_reason(json: &mut Vec<u8>, reason: &Reason) -> Result<()> {
    let Reason {
        policy,
        code,
        message,
    } = reason;
    if needs_escaping(message) {
        return serde_json::to_writer(json, reason).map_err(internal);
    }

    json.extend_from_slice(br#"{"policy":""#);
    json.extend_from_slice(<&str>::from(policy).as_bytes());
    json.extend_from_slice(br#"","code":""#);
    json.extend_from_slice(<&str>::from(code).as_bytes());
    json.extend_from_slice(br#"","message":""#);
    json.extend_from_slice(message.as_bytes());
    json.extend_from_slice(br#""}"#);
    Ok(())
}

/// Whether JSON must escape a character. With no early exit, many bytes are tested at once.
fn needs_escaping(text: &str) -> bool {
    let is_special = |byte: u8| (byte < b' ') | (byte == b'"') | (byte == b'\\');
    text.bytes()
        .fold(0, |any, byte| any | u8::from(is_special(byte)))
        != 0
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, sample::select};
    use serde_json::json;
    use strum::VariantArray;

    use super::*;
    use crate::policy::check::reason::{Judge, ReasonCode};

    fn reason() -> impl Strategy<Value = Reason> {
        let message = "[a-z é\u{2028}]{0,40}[\\x00-\\x7f]?[a-z ]{0,40}|[a\"\\\\]{0,3}";
        let parts = (
            select(Judge::VARIANTS),
            select(ReasonCode::VARIANTS),
            message,
        );
        parts.prop_map(|(policy, code, message)| Reason {
            policy,
            code,
            message,
        })
    }

    fn at_hand() -> impl Strategy<Value = Option<Keywords>> {
        let keywords = ("[a-z0-9/:+,]{0,20}", "w1[0-9a-f]{0,40}");
        proptest::option::of(keywords.prop_map(|(label, wall)| Keywords { label, wall }))
    }

    fn answer() -> impl Strategy<Value = Answer> {
        let companies = || vec("A", 0..2);
        let parts = (
            any::<(bool, i64)>(),
            vec(reason(), 0..4),
            companies(),
            companies(),
            at_hand(),
        );
        parts.prop_map(
            |((allowed, revision), reasons, recorded, would_record, at_hand)| Answer {
                allowed,
                revision,
                reasons,
                recorded,
                would_record,
                explanation: None,
                at_hand: at_hand.map(Box::new),
            },
        )
    }

    proptest! {
        #![proptest_config(crate::lattice::tests::seeded(500))]
        #[test]
        fn the_bytes_are_those_that_serde_writes(answers in vec(answer(), 0..6), at_hand in at_hand()) {
            let mut batch = json!({"results": answers});
            if let Some(marking) = &at_hand {
                batch["at_hand"] = json!(marking);
            }
            prop_assert_eq!(of_batch(&answers, at_hand.as_ref()).unwrap(), batch.to_string().into_bytes());
            for answer in &answers {
                prop_assert_eq!(of_one(answer).unwrap(), serde_json::to_vec(answer).unwrap());
            }
        }
    }
}
