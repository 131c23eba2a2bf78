//! Adding, editing, splitting and deleting areas.

use std::sync::Arc;

use super::{Area, AreaDoc, AreaSplit};
use crate::{
    error::Code,
    lattice::Compartments,
    policy::{
        change::draft::{Draft, Step},
        ids::AreaId,
        tag::Tag,
    },
    text::{quoted, some_of},
};

impl Draft<'_> {
    pub fn put_area(&mut self, doc: &AreaDoc) -> Step {
        let name = self.named(&doc.name)?;
        let before = self.org.areas.by_name(&name).cloned();
        let stored = before.as_deref();
        let read = self.referred_teams("read", &doc.read);
        let write = self.referred_teams("write", &doc.write);

        let own = stored.and_then(|area| area.compartment);
        let stated = doc.compartment.filter(|it| Compartments::is_valid(*it));
        if stated != doc.compartment {
            self.fault(
                Code::Invalid,
                "compartment",
                "a compartment's number is from 1 to 256",
            );
        } else if let Some(own) = own.filter(|own| stated.is_some_and(|it| it != *own)) {
            let cause = format!("an area keeps its compartment, and this one has {own}");
            self.fault(Code::Invalid, "compartment", cause);
        }

        let id = stored.map_or_else(|| AreaId(self.new_id()), |area| area.id);
        let new_tag = || Some(Tag::new(&self.org.slug, id.0, self.now));
        let tag = stored.map_or_else(new_tag, |area| area.tag);

        // The area is stored despite a fault, so that references to it do not fail too.
        let area = Area {
            id,
            tag,
            name: self.spelling(name, stored.map(|area| &area.name)),
            compartment: own.or(stated),
            read: read.unwrap_or_default(),
            write: write.unwrap_or_default(),
            former_names: stored
                .map(|area| area.former_names.clone())
                .unwrap_or_default(),
        };
        self.store(before, area);
        Ok(())
    }

    /// The area that the request's URL names.
    fn stored_area(&mut self, name: &str) -> Step<Arc<Area>> {
        self.existing(self.org.areas.by_name(name).cloned(), "area", name)
    }

    pub fn referred_area(&mut self, field: &str, name: &str) -> Step<Arc<Area>> {
        self.referred(self.org.areas.by_name(name).cloned(), field, "area", name)
    }

    pub fn delete_area(&mut self, name: &str) -> Step {
        let area = self.stored_area(name)?;
        let objects: Vec<_> = self.org.objects_in(area.id).map(|it| &it.name).collect();
        if !objects.is_empty() {
            let cause = format!("{} still has {}", area.name, some_of(&objects, 5));
            return self.refuse(Code::InUse, "", cause);
        }

        self.delete(area);
        Ok(())
    }

    pub fn split_area(&mut self, name: &str, split: AreaSplit) -> Step {
        let old = self.stored_area(name)?;
        if self.org.areas.by_name(&split.name).is_some() {
            let cause = format!("there is an area named {} already", quoted(&split.name));
            return self.refuse(Code::NameTaken, "name", cause);
        }

        let AreaDoc { read, write, .. } = AreaDoc::of(&self.org, &old);
        self.put_area(&AreaDoc {
            name: split.name.clone(),
            read: split.read.unwrap_or(read),
            write: split.write.unwrap_or(write),
            compartment: None,
        })?;
        let new = self.stored_area(&split.name)?.id;

        for name in &split.objects {
            let was = self.before.objects.by_name(name);
            if was.is_none_or(|object| object.marking.area != Some(old.id)) {
                let cause = format!("{} has no object named {}", old.name, quoted(name));
                return self.refuse(Code::Invalid, "objects", cause);
            }
            if let Some(object) = self.org.objects.by_name(name).cloned() {
                self.edit(object, |it| Arc::make_mut(&mut it.marking).area = Some(new));
            }
        }
        Ok(())
    }
}
