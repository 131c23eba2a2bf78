//! An organization as login classes, accounts and file labels.

use std::{collections::BTreeMap, sync::Arc};

use foldhash::{HashMap, HashMapExt};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{getcap, labels, names, proof, specfile};
use crate::{
    error::{Code, Error, Result},
    lattice::{Element, ObjectLabel, Policy, SubjectLabel},
    policy::{
        Org, ascending,
        logins::Login,
        records::{Company, CompanyId, Engagement, WallMode},
    },
    text::{Key, Name, counted, some_of},
    time::Time,
};

pub const MOST_CLASSES: usize = 250_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[schema(as = ExportedClasses)]
pub enum Classes {
    /// Those that some account has.
    #[default]
    Used,
    /// Also one for every combination of the numbered companies.
    All,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Manifest {
    pub organization: String,
    pub revision: i64,
    pub classes: Vec<LoginClass>,
    pub accounts: Vec<Account>,
    pub objects: Vec<LabelledObject>,
    pub warnings: Vec<String>,
    /// When an engagement, waiver or bar next starts or ends. Export again then.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub valid_until: Option<Time>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LoginClass {
    pub name: String,
    pub label: String,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Account {
    pub subject: String,
    pub account: String,
    pub class: String,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LabelledObject {
    pub name: String,
    /// Null for an object that is not a file on the host.
    #[schema(required)]
    pub path: Option<String>,
    #[schema(value_type = String)]
    pub label: Arc<str>,
}

pub struct Export {
    pub manifest: Manifest,
    pub modules: Vec<Policy>,
    pub login_conf: String,
    pub specfile: String,
    pub paths: BTreeMap<String, Labelled>,
}

/// What the specfile says of one path.
pub struct Labelled {
    pub owner: Name,
    pub label: Arc<HostLabel>,
    pub is_subtree: bool,
}

/// Shared by all that carry it, so that its text is made once.
pub struct HostLabel {
    pub parts: ObjectLabel,
    pub text: Arc<str>,
}

impl HostLabel {
    fn new(parts: ObjectLabel) -> Arc<Self> {
        Arc::new(Self { parts, text: parts.to_string().into() })
    }
}

/// The paths, each with the rules for the folders above it.
pub fn nested(paths: &BTreeMap<String, Labelled>) -> impl Iterator<Item = (&str, &Labelled, Vec<&Labelled>)> {
    let index: HashMap<_, _> = paths.iter().map(|(path, rule)| (path.as_str(), rule)).collect();
    paths.iter().map(move |(path, rule)| {
        (path.as_str(), rule, specfile::ancestors(path).filter_map(|above| index.get(above).copied()).collect())
    })
}

pub(super) fn refusal(cause: impl std::fmt::Display) -> Error {
    Code::NotExportable.because(format!("this cannot be exported: {cause}"))
}

pub fn numbered(org: &Org) -> Vec<&Company> {
    org.companies.values().map(|company| &**company).filter(|company| company.compartment.is_some()).collect()
}

fn own_labels(org: &Org) -> Vec<SubjectLabel> {
    let labels = ascending(org.users.values().filter(|user| user.active).map(|user| user.label).collect());
    if labels.is_empty() && org.settings.policies.is_empty() { vec![SubjectLabel::default()] } else { labels }
}

/// The wall classes of `classes=all`: exact unless a company is in several classes, then an upper bound.
pub fn all_classes(org: &Org) -> f64 {
    let mut sizes: HashMap<i64, f64> = HashMap::new();
    for company in numbered(org) {
        *sizes.entry(company.classes.first().map_or(company.id.0, |class| class.0)).or_insert(1.0) += 1.0;
    }
    sizes.values().product::<f64>() * own_labels(org).len() as f64
}

pub fn build(org: &Org, classes: Classes, at: Time) -> Result<Export> {
    let modules =
        ascending(org.settings.policies.iter().copied().chain(org.settings.wall.map(|_| Policy::Mls)).collect());
    if modules.is_empty() {
        return Err(refusal("the organization has neither a label policy nor a wall"));
    }
    let logins: Vec<_> = org.active_logins(at).collect();
    check_wall(org, &logins)?;
    let mut catalogue = Catalogue { org, classes: BTreeMap::new() };
    let (mut accounts, mut paths, mut taken) = (Vec::new(), BTreeMap::new(), HashMap::new());
    for login in &logins {
        let (class, label) = catalogue
            .add(login.label, &login.companies)
            .map_err(|cause| refusal(format!("{}: {cause}", login.name)))?;
        let account = names::account(&login.name);
        if let Some(other) = taken.insert(Key::of(&account), &login.name) {
            return Err(refusal(format!(
                "the logins {other} and {} would share the account {account}; rename one",
                login.name
            )));
        }
        let home = Labelled {
            owner: format!("the home of {account}").into(),
            label: HostLabel::new(labels::of_home(&label)),
            is_subtree: true,
        };
        paths.insert(format!("/home/{account}"), home);
        accounts.push(Account { subject: login.name.to_string(), account, class });
    }
    if classes == Classes::All {
        catalogue.add_all()?;
    }
    let objects = label_objects(org, &mut paths)?;
    let (mut login_conf, mut spec) = (
        format!("# Login classes of {}. Merge them into /etc/login.conf; never replace that file.\n", org.slug),
        String::new(),
    );
    for class in catalogue.classes.values() {
        getcap::write_class(&mut login_conf, &class.name, &class.label);
    }
    spec += "# For setfsmac -ef. The last line that matches wins, so general rules come first.\n";
    for (path, rule) in &paths {
        specfile::write_rule(&mut spec, path, rule.is_subtree, &rule.label.text);
    }
    let manifest = Manifest {
        organization: org.slug.clone(),
        revision: org.version.revision,
        classes: catalogue.classes.values().cloned().collect(),
        warnings: warnings(org, &logins, &accounts, &paths),
        accounts,
        objects,
        valid_until: next_event(org, at),
    };
    let export = Export { manifest, modules, login_conf, specfile: spec, paths };
    proof::prove(org, &export, &logins, at)?;
    Ok(export)
}

struct Catalogue<'a> {
    org: &'a Org,
    classes: BTreeMap<SubjectLabel, LoginClass>,
}

impl Catalogue<'_> {
    fn add(&mut self, own: &SubjectLabel, companies: &[CompanyId]) -> Result<(String, SubjectLabel), String> {
        let label = labels::of_login(self.org, own, companies)?;
        let class = self.classes.entry(label).or_insert_with(|| {
            let text = label.to_string();
            LoginClass { name: names::class(&self.org.slug, &text, !companies.is_empty()), label: text }
        });
        Ok((class.name.clone(), label))
    }

    fn add_all(&mut self) -> Result<()> {
        let own = own_labels(self.org);
        let combinations =
            Org::wall_labels(&numbered(self.org), (MOST_CLASSES / own.len().max(1)).max(1)).ok_or_else(|| {
                refusal(format!(
                    "classes=all needs about {} classes, and the limit is {MOST_CLASSES}; use classes=used",
                    magnitude(all_classes(self.org))
                ))
            })?;
        let mut pairs = own.iter().flat_map(|label| combinations.iter().map(move |companies| (label, companies)));
        pairs.try_for_each(|(label, companies)| self.add(label, companies).map(drop).map_err(refusal))
    }
}

/// How near an export comes to FreeBSD's limits.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Feasibility {
    /// Of 256, by companies, by MLS labels and by numbers that were retired.
    pub compartments_used: u32,
    /// What `classes=all` would need. An upper bound if a company is in several classes.
    pub classes_for_all: f64,
    pub class_limit: usize,
    /// Logins whose account has another name.
    pub renamed: Vec<Renamed>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Renamed {
    pub subject: String,
    pub account: String,
}

pub fn feasibility(org: &Org, at: Time) -> Feasibility {
    let of_wall = numbered(org)
        .into_iter()
        .filter_map(|company| company.compartment)
        .chain(org.settings.retired_compartments.keys().copied());
    let accounts =
        org.active_logins(at).map(|login| Renamed { account: names::account(&login.name), subject: login.name.into() });
    let declared = org.logins.values().filter(|login| login.user.active).map(|login| *login.label());
    let others = ascending(declared.chain(own_labels(org)).collect()).len() - own_labels(org).len();
    Feasibility {
        compartments_used: org.mls_compartments().union(of_wall.collect()).len(),
        classes_for_all: all_classes(org) + others as f64,
        class_limit: MOST_CLASSES,
        renamed: accounts.filter(|login| login.account != login.subject).collect(),
    }
}

pub fn magnitude(count: f64) -> String {
    if count < 1e12 { format!("{count:.0}") } else { format!("{count:.1e}") }
}

fn check_wall(org: &Org, logins: &[Login]) -> Result<()> {
    let companies = numbered(org);
    let used = org.mls_compartments();
    if let Some((company, number)) = companies
        .iter()
        .find_map(|company| Some((company, company.compartment.filter(|number| used.contains(*number))?)))
    {
        return Err(refusal(format!("{} has compartment {number}, which MLS labels use too", company.name)));
    }
    let reaches_all = |login: &&Login| {
        login
            .label
            .mls
            .is_some_and(|part| part.elements().iter().any(|end| matches!(end, Element::High | Element::Equal)))
    };
    match logins.iter().find(reaches_all).filter(|_| !companies.is_empty()) {
        Some(login) => Err(refusal(format!(
            "{} ({}) reaches mls/high or mls/equal, and would see through the wall",
            login.name, login.label
        ))),
        None => Ok(()),
    }
}

fn label_objects(org: &Org, paths: &mut BTreeMap<String, Labelled>) -> Result<Vec<LabelledObject>> {
    let on_host: HashMap<_, _> =
        org.markings.keys().map(|marking| (marking, labels::of_object(org, marking).map(HostLabel::new))).collect();
    let objects = org.objects.values().map(|object| {
        let label = on_host[&object.marking].as_ref().map_err(|cause| refusal(format!("{}: {cause}", object.name)))?;
        let path = object.path.as_deref().map(specfile::normal);
        if let Some(path) = &path {
            let rule = paths.entry(path.clone()).or_insert(Labelled {
                owner: object.name.clone(),
                label: label.clone(),
                is_subtree: false,
            });
            if rule.label.text != label.text {
                return Err(refusal(format!(
                    "{} ({}) and {} ({}) are both at {path}",
                    rule.owner, rule.label.text, object.name, label.text
                )));
            }
            rule.is_subtree |= object.is_folder();
        }
        Ok(LabelledObject { name: object.name.to_string(), path, label: label.text.clone() })
    });
    objects.collect()
}

fn warnings(org: &Org, logins: &[Login], accounts: &[Account], paths: &BTreeMap<String, Labelled>) -> Vec<String> {
    let mut warnings = Vec::new();
    let mut warn = |names: Vec<&str>, noun: &str, what: &str| {
        warnings.extend(
            (!names.is_empty()).then(|| format!("{} ({}): {what}", counted(names.len(), noun), some_of(&names, 5))),
        );
    };
    let renamed = accounts.iter().filter(|account| account.account != account.subject);
    warn(
        renamed.map(|account| account.subject.as_str()).collect(),
        "login",
        "the host would not accept the name, so the account has another; see the manifest.",
    );
    let ranged = logins.iter().filter(|login| login.label.parts().any(|(_, part)| part.has_range()));
    warn(
        ranged.map(|login| login.name.as_str()).collect(),
        "login",
        "the home is labelled equal, to be usable from the whole range. Only its file modes protect it.",
    );
    let pathless = org.objects.values().filter(|object| object.path.is_none());
    warn(pathless.map(|object| object.name.as_str()).collect(), "object", "no path is set, so no file is labelled.");
    let hidden = nested(paths)
        .filter(|(_, rule, above)| above.iter().any(|above| !above.label.parts.flows_to(&rule.label.parts)));
    warn(
        hidden.map(|(path, ..)| path).collect(),
        "path",
        "some who may read it cannot read a folder above it, and the host will stop them there.",
    );
    if org.settings.wall.is_some() {
        warnings.push("The host cannot stop a blind write up into a company that is barred or not held.".into());
        warnings.push("The host cannot stop a wall login from writing to an mls/equal object.".into());
    }
    if org.settings.wall == Some(WallMode::FirstAccess) {
        warnings.push("The host records no first access: it has accounts only for engagements that exist now.".into());
    }
    warnings
}

fn next_event(org: &Org, at: Time) -> Option<Time> {
    let lapses = |engagement: &Engagement| {
        // A lapsing bar changes the accounts only of someone who holds a barred company.
        let is_in_breach = || engagement.has_ended(at) && !org.breaches_of(engagement.user, at).is_empty();
        let classes = org.companies.by_id(engagement.company).into_iter().flat_map(|company| &company.classes);
        classes
            .filter_map(|class| engagement.bar_ends(org.cooling_off(*class)))
            .filter(|end| at < *end && is_in_breach())
            .min()
    };
    let engagements = org
        .engagements
        .values()
        .filter(|engagement| !engagement.is_void())
        .flat_map(|e| [e.starts_at, e.ends_at, lapses(e)]);
    let waivers = org.waivers.values().filter(|waiver| waiver.revoked_at.is_none()).map(|waiver| waiver.expires_at);
    engagements.chain(waivers).flatten().filter(|time| at < *time).min()
}
