//! Labels as a host has them: with the wall folded into MLS, and in the kernel's strict spelling.

use crate::{
    lattice::{Clearance, Compartments, Element, Label, Names, ObjectLabel, Policy, SubjectLabel, WrittenLabel, parse},
    policy::{Org, ids::CompanyId, records::object::Marking},
};

const GRADE_PER_COMPANY: u16 = 10;

/// The MLS element that stands for `own` together with some companies.
pub fn walled(org: &Org, own: Option<Element>, companies: &[CompanyId]) -> Result<Element, String> {
    let number = |id: &CompanyId| {
        let number = org.companies.by_id(*id).and_then(|company| company.compartment);
        number
            .ok_or_else(|| format!("{} has no compartment: FreeBSD has 256, and they are taken", org.company_name(*id)))
    };
    let set: Compartments = companies.iter().map(number).collect::<Result<_, _>>()?;
    match own {
        _ if companies.is_empty() => Ok(own.unwrap_or(Element::Low)),
        None if !org.settings.policies.contains(&Policy::Mls) => {
            Ok(Element::Grade(GRADE_PER_COMPANY * set.len() as u16, set))
        }
        None | Some(Element::Low) => Ok(Element::Grade(0, set)),
        Some(Element::Grade(grade, own)) => Ok(Element::Grade(grade, own.union(set))),
        Some(element) => Err(format!("mls/{element} cannot carry the compartments of companies")),
    }
}

pub fn of_object(org: &Org, marking: &Marking) -> Result<ObjectLabel, String> {
    if org.settings.wall.is_none() {
        return Ok(marking.label);
    }
    Ok(Label { mls: Some(walled(org, marking.label.mls, &marking.companies)?), ..marking.label })
}

pub fn of_login(org: &Org, label: &SubjectLabel, companies: &[CompanyId]) -> Result<SubjectLabel, String> {
    if org.settings.wall.is_none() {
        return Ok(*label);
    }
    let [effective, bottom, top] =
        label.mls.map_or([None; 3], |part| part.elements().map(Some)).map(|own| walled(org, own, companies));
    Ok(Label { mls: Some(Clearance { effective: effective?, bottom: bottom?, top: top? }), ..*label })
}

/// A login with a true range must be able to use its home from anywhere in it.
pub fn of_home(login: &SubjectLabel) -> ObjectLabel {
    login.map(|_, part| if part.has_range() { Element::Equal } else { part.effective })
}

/// Reads a label as the kernel does, giving the parts of other policies apart.
pub fn read(text: &str) -> Result<(WrittenLabel, Vec<&str>), String> {
    if let Some(stray) =
        text.chars().find(|c| !c.is_ascii_graphic() || c.is_ascii_uppercase() || matches!(c, '"' | '\''))
    {
        return Err(format!("the kernel accepts no {stray:?} in a label"));
    }
    let is_ours = |part: &&str| Policy::ALL.iter().any(|policy| part.split('/').next() == Some(policy.name()));
    let (ours, others): (Vec<_>, Vec<_>) = text.split(',').partition(is_ours);
    if let Some(stray) = others.iter().find(|part| !part.contains('/')) {
        return Err(format!("{} is not of the form policy/value", crate::error::quoted(stray)));
    }
    Ok((parse(&ours.join(","), &Names::default())?, others))
}
