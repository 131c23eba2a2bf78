//! Every place where a document or an assertion names a record, so that it can follow a rename.

use super::{Document, assertion::Assertion};
use crate::{
    policy::{
        check::request::ObjectRef,
        collection::Collection::{self, Areas, Classes, Companies, Objects, Teams, Users},
        records::{
            area::AreaDoc, company::CompanyDoc, object::ObjectDoc, project::ProjectDoc,
            team::TeamDoc, user::UserDoc,
        },
    },
    text::Name,
};

/// A text that finds a record. Projects count as companies, and logins as users.
#[derive(Clone, Copy)]
pub struct Mention<'a> {
    pub collection: Collection,
    pub text: &'a str,
    /// Whether the text is in a field for an id or an address, where a name cannot replace it.
    pub is_identifier: bool,
}

/// Visits each mention with a callback, which may return a name to replace it with.
pub struct Follower<'f>(pub &'f mut dyn FnMut(Mention) -> Option<Name>);

impl Follower<'_> {
    pub fn name<N>(&mut self, collection: Collection, name: &mut N)
    where
        N: AsRef<str> + From<Name>,
    {
        let mention = Mention {
            collection: match collection {
                Collection::Subjects => Users,
                other => other.table(),
            },
            text: name.as_ref(),
            is_identifier: false,
        };
        if let Some(other) = (self.0)(mention) {
            *name = other.into();
        }
    }

    pub fn names<'n, N>(
        &mut self,
        collection: Collection,
        names: impl IntoIterator<Item = &'n mut N>,
    ) where
        N: AsRef<str> + From<Name> + 'n,
    {
        for name in names {
            self.name(collection, name);
        }
    }

    pub fn identifiers(&mut self, collection: Collection, texts: [Option<&str>; 2]) {
        for text in texts.into_iter().flatten() {
            (self.0)(Mention {
                collection,
                text,
                is_identifier: true,
            });
        }
    }

    pub fn assertion(&mut self, assertion: &mut Assertion) {
        if let Some(check) = &mut assertion.check {
            self.names(Users, check.subject.iter_mut().chain(&mut check.user));
            self.names(Companies, check.companies.iter_mut().flatten());
            self.names(Areas, &mut check.area);
            match &mut check.object {
                ObjectRef::Named(name) => self.name(Objects, name),
                ObjectRef::Inline(object) => {
                    self.names(Companies, object.companies.iter_mut().flatten());
                    self.names(Areas, &mut object.area);
                }
            }
        }
        if let Some(flow) = &mut assertion.no_flow {
            self.names(Users, &mut flow.except);
            self.names(Teams, &mut flow.except);
            self.names(Objects, [&mut flow.from, &mut flow.to]);
            self.names(Areas, [&mut flow.from, &mut flow.to]);
        }
    }

    pub fn user(&mut self, user: &mut UserDoc) {
        self.name(Users, &mut user.name);
        self.names(Teams, user.teams.iter_mut().flatten());
        self.identifiers(Users, [user.external_id.as_deref(), user.email.as_deref()]);
    }

    pub fn object(&mut self, object: &mut ObjectDoc) {
        self.name(Objects, &mut object.name);
        self.names(Companies, object.companies.iter_mut().flatten());
        self.names(Areas, &mut object.area);
    }

    pub fn team(&mut self, team: &mut TeamDoc) {
        self.name(Teams, &mut team.name);
        self.names(Users, team.members.iter_mut().flatten());
        self.names(Teams, team.includes.iter_mut().flatten());
    }

    pub fn area(&mut self, area: &mut AreaDoc) {
        self.name(Areas, &mut area.name);
        self.names(Teams, area.read.iter_mut().chain(&mut area.write));
    }

    pub fn company(&mut self, company: &mut CompanyDoc) {
        self.names(
            Companies,
            company.parent.iter_mut().chain([&mut company.name]),
        );
        self.names(Classes, &mut company.classes);
        self.identifiers(Companies, [company.external_id.as_deref(), None]);
    }

    pub fn project(&mut self, project: &mut ProjectDoc) {
        self.names(Companies, [&mut project.name, &mut project.client]);
        self.names(Classes, &mut project.classes);
        self.identifiers(Companies, [project.external_id.as_deref(), None]);
    }

    pub fn document(&mut self, doc: &mut Document) {
        if let Some(wall) = &mut doc.wall {
            self.names(Classes, wall.classes.iter_mut().map(|it| &mut it.name));
            wall.companies.iter_mut().for_each(|it| self.company(it));
            wall.projects.iter_mut().for_each(|it| self.project(it));
        }
        doc.teams.iter_mut().for_each(|it| self.team(it));
        doc.areas.iter_mut().for_each(|it| self.area(it));
        doc.users.iter_mut().for_each(|it| self.user(it));
        doc.objects.iter_mut().for_each(|it| self.object(it));
        doc.assertions.iter_mut().for_each(|it| self.assertion(it));
    }
}

impl Document {
    /// Replaces each user name in the document with the name that `renamed` returns for it, if any.
    pub fn follow_users(&mut self, renamed: impl Fn(&str) -> Option<Name>) {
        let mut follow = |mention: Mention| {
            let is_user = mention.collection == Users && !mention.is_identifier;
            is_user.then(|| renamed(mention.text))?
        };
        Follower(&mut follow).document(self);
    }
}
