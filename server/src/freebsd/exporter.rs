//! Building an export: a login class for each label, an account for each login, and the labels of
//! files.

use std::sync::Arc;

use compact_str::format_compact;
use foldhash::{HashMap, HashMapExt};

use super::{
    export::{
        Classes, Export, MAX_CLASSES, all_classes, listed_objects, magnitude, numbered, own_labels,
        refusal,
    },
    getcap,
    labels::{self, HostLabelError},
    manifest::{Account, LabelledObject, LoginClass, Manifest},
    names,
    paths::{self, HostLabel, LabelledPath, Owner},
    proof,
    specfile::{self, Coverage},
    warnings::{next_event, warnings},
};
use crate::{
    error::Result,
    lattice::{Element, LabelPolicy, SubjectLabel},
    parallel::both,
    policy::{Org, ascending, ids::CompanyId, logins::Login},
    text::{Key, Name},
    time::Time,
};

pub fn build(org: &Org, classes: Classes, at: Time) -> Result<Export> {
    let modules = ascending(
        org.settings
            .policies
            .iter()
            .copied()
            .chain(org.settings.wall.map(|_| LabelPolicy::Mls))
            .collect(),
    );
    if modules.is_empty() {
        return Err(refusal(
            "the organization has neither a label policy nor a wall",
        ));
    }

    let logins: Vec<_> = org.active_logins(at).collect();
    check_wall(org, &logins)?;

    let (people, files) = both(
        || label_logins(org, &logins, classes, at),
        || label_objects(org, logins.len()),
    );
    let (classes, accounts, homes) = people?;
    let (objects, files) = files?;
    let describe = |owner| match owner {
        Owner::Object(position) => objects[position as usize].name.to_string(),
        Owner::Account(position) => format!("the home of {}", accounts[position as usize].account),
    };
    let paths = paths::arrange(homes, files, describe).map_err(refusal)?;

    let mut login_conf = format!(
        "# Login classes of {}. Merge them into /etc/login.conf; never replace that file.\n",
        org.slug
    );

    for class in classes.iter() {
        getcap::write_class(&mut login_conf, &class.name, &class.label);
    }

    let manifest = Manifest {
        organization: org.slug.clone(),
        revision: org.version.revision,
        classes,
        accounts,
        objects,
        unreachable: Vec::new(),
        unreachable_is_complete: true,
        warnings: Vec::new(),
        valid_until: next_event(org, at),
    };
    let mut export = Export {
        manifest,
        modules,
        login_conf,
        specfile: paths::specfile(&paths),
        paths,
    };
    let reach = proof::prove(org, &export, &logins, at)?;
    export.manifest.unreachable = reach.unreachable;
    export.manifest.unreachable_is_complete = reach.is_complete;
    export.manifest.warnings = warnings(org, &logins, &export.manifest, &export.paths);
    Ok(export)
}

/// Builds the login classes, and an account and a labelled home for each login.
fn label_logins(
    org: &Org,
    logins: &[Login],
    classes: Classes,
    at: Time,
) -> Result<(Vec<LoginClass>, Vec<Account>, Vec<LabelledPath>)> {
    let mut catalogue = Catalogue {
        org,
        classes: HashMap::new(),
    };
    let mut accounts = Vec::with_capacity(logins.len());
    let mut homes = Vec::with_capacity(logins.len());
    let mut taken = HashMap::with_capacity(logins.len());
    let mut closings = HashMap::new();

    for (position, login) in (0..).zip(logins) {
        let (class, home) = catalogue
            .add(&login.label, &login.companies)
            .map_err(|cause| refusal(format!("{}: {cause}", login.name)))?;
        let account = names::account(&login.name);
        if let Some(other) = taken.insert(Key::of(&account), &login.name) {
            let cause = format!(
                "the logins {other} and {} would share the account {account}; rename one",
                login.name
            );
            return Err(refusal(cause));
        }

        let path = format_compact!("/home/{account}");

        homes.push(LabelledPath::new(
            path,
            Owner::Account(position),
            home.clone(),
            Coverage::Subtree,
        ));

        let closes_at = |company: &CompanyId| {
            *closings
                .entry((login.user.id, *company))
                .or_insert_with(|| org.standing(login.user.id, at).closes_at(*company))
        };
        accounts.push(Account {
            subject: login.name.to_string(),
            account,
            class: class.name.clone(),
            expires_at: login.companies.iter().filter_map(closes_at).min(),
        });
    }

    if classes == Classes::All {
        catalogue.add_all()?;
    }

    let mut classes: Vec<_> = catalogue.classes.into_iter().collect();
    classes.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    Ok((
        classes.into_iter().map(|(_, (class, _))| class).collect(),
        accounts,
        homes,
    ))
}

/// Labels the objects and their paths. The list of paths has spare capacity for `homes` more.
fn label_objects(org: &Org, homes: usize) -> Result<(Vec<LabelledObject>, Vec<LabelledPath>)> {
    let mut objects = Vec::with_capacity(org.objects.len());
    let mut files = Vec::with_capacity(org.objects.len() + homes);

    // Objects that are marked alike share one marking, so its address serves as a quick key.
    let mut on_host = HashMap::new();
    for (position, object) in (0..).zip(listed_objects(org)) {
        let label = on_host
            .entry(Arc::as_ptr(&object.marking))
            .or_insert_with(|| labels::of_object(org, &object.marking).map(HostLabel::new))
            .as_ref()
            .map_err(|cause| refusal(format!("{}: {cause}", object.name)))?;

        let coverage = if object.is_folder() {
            Coverage::Subtree
        } else {
            Coverage::PathAlone
        };
        let path = object
            .path
            .as_deref()
            .map(|path| Name::new(specfile::normal(path)));

        files.extend(
            path.clone().map(|path| {
                LabelledPath::new(path, Owner::Object(position), label.clone(), coverage)
            }),
        );

        objects.push(LabelledObject {
            name: object.name.clone(),
            path,
            label: label.text.clone(),
        });
    }

    Ok((objects, files))
}

/// The login classes so far, one for each label.
struct Catalogue<'a> {
    org: &'a Org,
    /// Each label's class, and the label of the homes of the accounts in that class.
    classes: HashMap<Box<SubjectLabel>, (LoginClass, Arc<HostLabel>)>,
}

impl Catalogue<'_> {
    fn add(
        &mut self,
        own: &SubjectLabel,
        companies: &[CompanyId],
    ) -> Result<&(LoginClass, Arc<HostLabel>), HostLabelError> {
        let label = labels::of_login(self.org, own, companies)?;
        Ok(self.classes.entry(Box::new(label)).or_insert_with(|| {
            let text = label.to_string();
            let class = LoginClass {
                name: names::class(&self.org.slug, &text, companies),
                label: text,
            };
            (class, HostLabel::new(labels::of_home(&label)))
        }))
    }

    fn add_all(&mut self) -> Result<()> {
        let own = own_labels(self.org);
        let combinations = self
            .org
            .wall_labels(&numbered(self.org), (MAX_CLASSES / own.len().max(1)).max(1))
            .ok_or_else(|| {
                let cause = format!(
                    "classes=all needs about {} classes, and the limit is {MAX_CLASSES}; use \
                 classes=used",
                    magnitude(all_classes(self.org))
                );
                refusal(cause)
            })?;

        let mut pairs = own
            .iter()
            .flat_map(|label| combinations.iter().map(move |companies| (label, companies)));

        pairs.try_for_each(|(label, companies)| {
            self.add(label, companies).map(drop).map_err(refusal)
        })
    }
}

fn check_wall(org: &Org, logins: &[Login]) -> Result<()> {
    let companies = numbered(org);
    if companies.is_empty() {
        return Ok(());
    }

    let used = org.mls_compartments();
    if let Some((company, number)) = companies.iter().find_map(|company| {
        Some((
            company,
            company
                .compartment
                .filter(|number| used.contains(*number))?,
        ))
    }) {
        let cause = format!(
            "{} has compartment {number}, which MLS labels use too",
            company.name
        );
        return Err(refusal(cause));
    }

    let reaches_all = |login: &&Login| {
        login.label.mls.is_some_and(|part| {
            part.elements()
                .iter()
                .any(|end| matches!(end, Element::High | Element::Equal))
        })
    };
    match logins.iter().find(reaches_all) {
        Some(login) => Err(refusal(format!(
            "{} ({}) reaches mls/high or mls/equal, and would see through the wall",
            login.name, *login.label
        ))),
        None => Ok(()),
    }
}
