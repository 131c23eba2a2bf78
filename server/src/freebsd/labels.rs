//! Labels as a host has them: with the wall folded into MLS, and in the kernel's strict spelling.

use crate::{
    lattice::{
        Clearance, Compartments, Element, Label, LabelError, LabelPolicy, Names, ObjectLabel,
        SubjectLabel, WrittenLabel, parse,
    },
    policy::{Org, ids::CompanyId, records::object::Marking},
    text::{Name, quoted},
};

const GRADE_PER_COMPANY: u16 = 10;

/// Why a label and its companies cannot be expressed as a host's label.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum HostLabelError {
    #[error(
        "{0} has no compartment. FreeBSD has 256, and only work that has not ended or an object with \
         a path takes one; an editor can release those that are unused"
    )]
    NoCompartment(Name),
    #[error("mls/{0} cannot carry the compartments of companies")]
    NoGrade(Element),
}

/// The MLS element that stands for `own` together with some companies.
pub fn walled(
    org: &Org,
    own: Option<Element>,
    companies: &[CompanyId],
) -> Result<Element, HostLabelError> {
    let number = |id: &CompanyId| {
        let number = org
            .companies
            .by_id(*id)
            .and_then(|company| company.compartment);
        number.ok_or_else(|| HostLabelError::NoCompartment(org.company_name(*id)))
    };
    let set: Compartments = companies.iter().map(number).collect::<Result<_, _>>()?;

    match own {
        _ if companies.is_empty() => Ok(own.unwrap_or(Element::Low)),
        None if !org.settings.policies.contains(&LabelPolicy::Mls) => {
            Ok(Element::Grade(GRADE_PER_COMPANY * set.len() as u16, set))
        }
        None | Some(Element::Low) => Ok(Element::Grade(0, set)),
        Some(Element::Grade(grade, own)) => Ok(Element::Grade(grade, own.union(set))),
        Some(element) => Err(HostLabelError::NoGrade(element)),
    }
}

/// Whether a host's label has the compartment of a company.
pub fn carries_a_company(org: &Org, label: &SubjectLabel) -> bool {
    let elements = label.mls.iter().flat_map(Clearance::elements);
    let carried = elements.fold(Compartments::default(), |all, element| {
        all.union(element.compartments())
    });

    !carried.is_empty()
        && org
            .companies
            .values()
            .filter_map(|company| company.compartment)
            .any(|number| carried.contains(number))
}

pub fn of_object(org: &Org, marking: &Marking) -> Result<ObjectLabel, HostLabelError> {
    if org.settings.wall.is_none() {
        return Ok(marking.label);
    }
    Ok(Label {
        mls: Some(walled(org, marking.label.mls, &marking.companies)?),
        ..marking.label
    })
}

pub fn of_login(
    org: &Org,
    label: &SubjectLabel,
    companies: &[CompanyId],
) -> Result<SubjectLabel, HostLabelError> {
    if org.settings.wall.is_none() {
        return Ok(*label);
    }

    let [effective, bottom, top] = label
        .mls
        .map_or([None; 3], |part| part.elements().map(Some))
        .map(|own| walled(org, own, companies));
    Ok(Label {
        mls: Some(Clearance {
            effective: effective?,
            bottom: bottom?,
            top: top?,
        }),
        ..*label
    })
}

/// The label of a login's home. A part with a range becomes `equal`, to be usable from all of it.
pub fn of_home(login: &SubjectLabel) -> ObjectLabel {
    login.map(|_, part| {
        if part.has_range() {
            Element::Equal
        } else {
            part.effective
        }
    })
}

/// Why the kernel would not take a text as a label.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum KernelRefusal {
    #[error("the kernel accepts no {0:?} in a label")]
    Character(char),
    #[error("{} is not of the form policy/value", quoted(.0))]
    NoSlash(String),
    #[error(transparent)]
    Label(#[from] LabelError),
}

/// Reads a label as the kernel does. Parts of policies other than Biba and MLS are returned apart.
pub fn read(text: &str) -> Result<(WrittenLabel, Vec<&str>), KernelRefusal> {
    if let Some(stray) = text
        .chars()
        .find(|c| !c.is_ascii_graphic() || c.is_ascii_uppercase() || matches!(c, '"' | '\''))
    {
        return Err(KernelRefusal::Character(stray));
    }

    let is_ours = |part: &&str| {
        LabelPolicy::ALL
            .iter()
            .any(|policy| part.split('/').next() == Some(policy.name()))
    };
    let (ours, others): (Vec<_>, Vec<_>) = text.split(',').partition(is_ours);
    if let Some(stray) = others.iter().find(|part| !part.contains('/')) {
        return Err(KernelRefusal::NoSlash((*stray).into()));
    }
    Ok((parse(&ours.join(","), &Names::default())?, others))
}

/// The label of a file, if the kernel would take this text as one.
pub fn read_file_label(text: &str) -> Option<ObjectLabel> {
    read(text).ok()?.0.on_object().ok()
}
