//! Why labels deny a request, in the organization's own words.

use super::{Question, decide::LabelDenial, request::Check};
use crate::{
    lattice::{Element, LabelPolicy, ObjectLabel},
    policy::{grid::derivation::PlacedArea, org::Org},
    text::some_of,
};

/// Why MLS denies, where an area gives the object or the login its label. Those labels' numbers
/// mean nothing to people, so this is the whole message. `None` if both labels are by hand.
pub fn of_areas(
    org: &Org,
    check: &Check,
    question: &Question,
    denial: LabelDenial,
) -> Option<String> {
    let Question {
        actor,
        attempt,
        object,
    } = question;
    let user = &actor.user.name;
    if denial == LabelDenial::NotAWriter {
        let area = &actor.area?.area.name;
        return Some(format!(
            "{user} cannot work in {area}: none of their teams writes that area."
        ));
    }

    let is_derived = org.has_areas() && org.is_from_areas(&actor.label.effective());
    let cause = match object.area.and_then(|id| org.grid.area(id)) {
        Some(area) if is_derived => cause_in_grid(org, question, area),
        Some(area) => {
            format!(
                "it is in the area {}, and this login has a label by hand",
                area.area.name
            )
        }
        None if is_derived => "it is in no area, and has a label by hand".into(),
        None => return None,
    };
    let (asker, action) = (check.asker(), attempt.action.name());
    Some(format!(
        "{asker} may not {action} {}: {cause}.",
        check.object.name()
    ))
}

fn cause_in_grid(org: &Org, question: &Question, placed: &PlacedArea) -> String {
    let Question { actor, attempt, .. } = question;
    let area = &placed.area.name;
    let rights = org.rights_of(actor.user);

    if !rights.reads.contains(placed.compartment) {
        format!("none of their teams reads the area {area}")
    } else if attempt.action.writes() && !rights.writes.contains(placed.compartment) {
        format!("their teams read the area {area}, and none of them writes it")
    } else if attempt.action.writes() || !attempt.action.reads() {
        let login = format!("{}.{area}", actor.user.name);
        format!("that takes working in the area {area}. Name that area, or ask as {login}")
    } else if let Some(working) = actor.area {
        let working = &working.area.name;
        format!("people cannot read the area {area} while working in {working}")
    } else {
        format!("the label that they act at does not reach the area {area}")
    }
}

/// Why a policy denies a step of a piece of work, for what it has at hand or for want of a login.
pub fn of_work(
    org: &Org,
    check: &Check,
    question: &Question,
    policy: LabelPolicy,
    denial: LabelDenial,
) -> String {
    let Question {
        actor,
        attempt,
        object,
    } = question;
    let (user, target) = (&actor.user.name, check.object.name());
    let is_of_areas = policy == LabelPolicy::Mls && org.has_areas();
    let in_numbers = |label: Option<&ObjectLabel>| match label.and_then(|it| it.get(policy)) {
        Some(element) if !is_of_areas => format!(" ({policy}/{element})"),
        _ => String::new(),
    };
    let at_hand = in_numbers(attempt.at_hand().map(|it| &it.label));

    if denial == LabelDenial::AtHand {
        return format!("{user} may not read what is at hand{at_hand}, so this work cannot go on.");
    }
    let area = object.area.and_then(|id| org.grid.area(id));
    match area.filter(|_| is_of_areas) {
        Some(placed) if !actor.user.writes_in(placed.compartment) => format!(
            "{user} may not write {target}: none of their teams writes the area {}.",
            placed.area.name
        ),
        Some(placed) => format!(
            "{user} may not write {target}: something at hand may not flow into the area {}.",
            placed.area.name
        ),
        None => format!(
            "{user} has no login that may both read what is at hand{at_hand} and write {target}{}.",
            in_numbers(Some(&object.label))
        ),
    }
}

/// A sentence such as "Zed holds Engineering, which this folder lacks." `None` if the organization
/// has no names for the policy.
pub fn of_names(
    org: &Org,
    check: &Check,
    question: &Question,
    policy: LabelPolicy,
    denial: LabelDenial,
) -> Option<String> {
    let words = org.settings.names.of(policy);
    if words.is_empty() {
        return None;
    }
    let own = question.actor.label.get(policy)?;
    let acting = question.attempt.assumed(policy).unwrap_or(&own.effective);
    let target = question.object.label.get(policy)?;

    let asker = check.asker();
    let stored = org.objects.named(check.object.name());
    let stored = stored.filter(|_| check.object.inline().is_none());
    let kind = stored.map_or("object", |object| &object.kind);
    let names_in = |one: &Element, other: &Element| {
        let lacking = one.compartments().without(other.compartments());
        let names: Vec<_> = lacking
            .iter()
            .map(|it| words.name_of_compartment(it))
            .collect();
        let are_graded = matches!((one, other), (Element::Grade(..), Element::Grade(..)));
        (are_graded && !names.is_empty()).then(|| some_of(&names, 5))
    };

    let object_must_dominate = (policy == LabelPolicy::Mls) == (denial == LabelDenial::Write);
    let of_compartments = match denial {
        LabelDenial::Read | LabelDenial::Write if object_must_dominate => names_in(acting, target)
            .map(|names| format!("{asker} holds {names}, which this {kind} lacks.")),
        LabelDenial::Read | LabelDenial::Write => names_in(target, acting)
            .map(|names| format!("This {kind} has {names}, which {asker} lacks.")),
        _ => None,
    };
    Some(of_compartments.unwrap_or_else(|| {
        let (own, target) = (words.describe_clearance(own), words.describe(target));
        match question
            .attempt
            .assumed(policy)
            .map(|it| words.describe(it))
        {
            Some(assumed) => format!(
                "{asker} is at {own} and asks to act at {assumed}; this {kind} is at {target}."
            ),
            None => format!("{asker} is at {own}, and this {kind} is at {target}."),
        }
    }))
}
