//! The two keywords that an application stores with a document: writing them, and reading them.
//!
//! A wall keyword is `w1` and the sorted tags of the companies, without the clients of its projects.
//! A label keyword is a label. For a document in an area, `a1` and the area's tag stand in place of
//! the MLS part, since that part changes with the grid. A label that has areas' compartments ends in
//! `g1` and a digest of those areas, since a restored backup or a release gives their numbers out again.

use serde::Deserialize;
use utoipa::ToSchema;

use super::{
    Unknown,
    reason::ReasonCode,
    request::{InlineObject, Keywords},
};
use crate::{
    error::{Code, Error, Result},
    lattice::{Label, LabelError, ObjectLabel},
    policy::{
        grid::derivation::PlacedArea,
        ids::{AreaId, CompanyId, RecordContext, ascending},
        org::Org,
        records::object::Marking,
        tag::Tag,
    },
    text::short_digest,
};

/// The wall keyword of no company. It is not empty, so that a missing field never passes as public.
pub const PUBLIC: &str = "w1";
const AREA: &str = "a1";
const BOUND: &str = ",g1";

/// What a document is, in the organization's names.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(example = json!({"label": "biba/5", "companies": []}))]
pub struct MarkingRequest {
    /// Left out if the organization has only a wall.
    pub label: Option<String>,
    /// Its companies and projects. Empty for a public document.
    pub companies: Vec<String>,
    /// The area, in place of the label's MLS part.
    pub area: Option<String>,
    pub min_revision: Option<u64>,
}

pub fn wall_keyword(tags: &[Tag]) -> String {
    let mut keyword = String::with_capacity(PUBLIC.len() + Tag::DIGITS * tags.len());
    keyword += PUBLIC;
    tags.iter().for_each(|tag| tag.write(&mut keyword));
    keyword
}

/// A label's canonical text. Every allowed step of work has one, so this avoids `Display`.
fn label_text(label: &ObjectLabel) -> String {
    let mut text = String::with_capacity(32);
    for (policy, element) in label.parts() {
        if !text.is_empty() {
            text.push(',');
        }
        text += policy.name();
        text.push('/');
        element.write(&mut text);
    }
    text
}

/// What stands before `mark` and the digits after it, if a keyword ends so.
fn split_end<'k>(keyword: &'k str, mark: &str) -> Option<(&'k str, &'k str)> {
    let (start, digits) = keyword.split_at_checked(keyword.len().checked_sub(Tag::DIGITS)?)?;
    Some((start.strip_suffix(mark)?, digits))
}

/// The stated label and the area's tag, if a label keyword ends in an area.
fn split_area(keyword: &str) -> Option<(&str, Tag)> {
    let (stated, digits) = split_end(keyword, AREA)?;
    let tag = Tag::parse(digits.as_bytes())?;
    match stated {
        "" => Some((stated, tag)),
        _ => Some((stated.strip_suffix(',')?, tag)),
    }
}

impl Org {
    /// The keywords for a document.
    pub fn mark(&self, request: MarkingRequest) -> Result<Keywords> {
        let object = InlineObject {
            label: request.label,
            companies: Some(request.companies),
            area: request.area,
            ..InlineObject::default()
        };
        let unknown = |name: Unknown| {
            let field = match name.0 {
                ReasonCode::UnknownArea => "area",
                _ => "companies",
            };
            Code::Invalid.at(field, Error::from(name).message)
        };
        let marking = self.inline_marking(&object, "label")?.map_err(unknown)?;

        let mut keywords = self.keywords(&marking.stated_label(), &marking.companies);
        if let Some(area) = marking.area.and_then(|id| self.areas.by_id(id)) {
            if !keywords.label.is_empty() {
                keywords.label.push(',');
            }
            keywords.label += AREA;
            let tag = self.tag_of_area(area).unwrap_or(Tag::UNKNOWN);
            tag.write(&mut keywords.label);
        }
        Ok(keywords)
    }

    pub fn keywords(&self, label: &ObjectLabel, companies: &[CompanyId]) -> Keywords {
        let mut text = label_text(label);
        if let Some(digest) = self.digest_of_areas(label) {
            text.extend([BOUND, &digest]);
        }
        Keywords {
            label: text,
            wall: self.keyword_of(companies),
        }
    }

    /// Stands for the areas that a label's compartments are today. `None` if there are none.
    fn digest_of_areas(&self, label: &ObjectLabel) -> Option<String> {
        let compartments = label.mls.filter(|_| self.has_areas())?.compartments();
        let named = self.grid.areas_in(compartments).map(|placed| {
            let mut text = format!("{} ", placed.compartment);
            let tag = self.tag_of_area(&placed.area).unwrap_or(Tag::UNKNOWN);
            tag.write(&mut text);
            text
        });
        let named = ascending(named.collect());
        (!named.is_empty()).then(|| short_digest(named, Tag::DIGITS))
    }

    /// The wall keyword of some companies.
    pub fn keyword_of(&self, companies: &[CompanyId]) -> String {
        let clients = companies.iter().filter_map(|id| self.client_of(*id));
        let clients = ascending(clients.collect());
        let tag = |id: &CompanyId| {
            let company = self.companies.by_id(*id);
            let tag = company.and_then(|company| self.tag_of_company(company));
            tag.unwrap_or(Tag::UNKNOWN)
        };

        let named = companies.iter();
        let named = named.filter(|id| clients.binary_search(id).is_err());
        wall_keyword(&ascending(named.map(tag).collect()))
    }

    /// The companies of a wall keyword, sorted, with the client of each project.
    pub fn companies_of(&self, keyword: &str) -> Option<Vec<CompanyId>> {
        let mut ids = Vec::new();
        let mut previous = None;
        for digits in keyword.strip_prefix(PUBLIC)?.as_bytes().chunks(Tag::DIGITS) {
            let tag = Tag::parse(digits).filter(|tag| previous < Some(*tag))?;
            let company = self.companies.by_id(self.tagged(tag)?);
            let company = company.filter(|company| !company.outside)?;
            ids.push(company.id);
            ids.extend(company.client);
            previous = Some(tag);
        }
        Some(ascending(ids))
    }

    /// What a label keyword stands for today, as a marking of no company.
    pub fn label_of<'k>(
        &self,
        keyword: &'k str,
    ) -> Result<Result<Marking, Unknown<'k>>, LabelError> {
        if let Some((numbers, digest)) = split_end(keyword, BOUND) {
            let label = self.object_label(numbers, false)?;
            return Ok(
                match self.digest_of_areas(&label).as_deref() == Some(digest) {
                    true => Ok(in_area(label, None)),
                    false => Err(Unknown(ReasonCode::UnknownArea, keyword)),
                },
            );
        }
        let Some((stated, tag)) = split_area(keyword) else {
            return Ok(Ok(in_area(self.object_label(keyword, false)?, None)));
        };
        let stated = self.object_label(stated, true)?;
        let area = self.tagged(tag).and_then(|id| self.grid.area(AreaId(id)));
        Ok(area
            .map(|area| in_area(stated, Some(area)))
            .ok_or(Unknown(ReasonCode::UnknownArea, keyword)))
    }

    /// The marking of a document that the caller keeps. `label_field` is where its label stands.
    pub(super) fn inline_marking<'o>(
        &self,
        object: &'o InlineObject,
        label_field: &str,
    ) -> Result<Result<Marking, Unknown<'o>>> {
        if object.wall.is_some() && object.companies.is_some() {
            return Err(Code::Invalid.at("object.wall", "give wall or companies, and not both"));
        }

        let text = object.label.as_deref().unwrap_or_default();
        let labelled = match object.area {
            None => self.label_of(text),
            Some(_) => self.object_label(text, true).map(|stated| {
                let area = self.area_named(&object.area);
                area.map(|area| in_area(stated, area))
            }),
        };
        let labelled = labelled.map_err(|cause| Code::Invalid.at(label_field, cause))?;

        let companies = match object.wall_keyword() {
            Some(keyword) => self.known_companies_of(keyword),
            None => self.company_ids(object.companies.as_deref().unwrap_or_default()),
        };
        Ok(labelled.and_then(|marking| {
            Ok(Marking {
                companies: companies?,
                ..marking
            })
        }))
    }

    pub(super) fn known_companies_of<'k>(
        &self,
        keyword: &'k str,
    ) -> Result<Vec<CompanyId>, Unknown<'k>> {
        self.companies_of(keyword)
            .ok_or(Unknown(ReasonCode::UnknownCompany, keyword))
    }
}

fn in_area(stated: ObjectLabel, area: Option<&PlacedArea>) -> Marking {
    Marking {
        label: Label {
            mls: area.map(PlacedArea::element).or(stated.mls),
            ..stated
        },
        companies: Vec::new(),
        area: area.map(|placed| placed.area.id),
    }
}
