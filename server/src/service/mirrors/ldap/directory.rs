//! People and groups, as Active Directory and OpenLDAP each keep them.

use std::collections::{BTreeSet, HashSet};

use foldhash::HashMap;
use ldap3::{Mod, Scope, ldap_escape};

use super::{
    entry::Entry,
    session::{Failure, Session, code},
};
use crate::{
    mirror::{
        dn::Dn,
        group::{FoundGroup, GLOBAL_SECURITY, KnownGroup},
        people::Person,
        settings::{Account, Flavor, Settings},
    },
    parallel::blocking,
};

const UNIVERSAL_SECURITY: i32 = i32::MIN | 8;
const DOMAIN_LOCAL: i32 = 4;
const GUIDS_IN_FILTER: usize = 100;
/// An empty name, which is nobody's. OpenLDAP refuses to remove a group's last member.
const PLACEHOLDER: &str = "";

/// The words in which the two flavors differ.
struct Schema {
    people: &'static str,
    group_class: &'static str,
    guid: &'static str,
    group_attributes: &'static [&'static str],
}

const ACTIVE_DIRECTORY: Schema = Schema {
    people: "(&(objectCategory=person)(objectClass=user))",
    group_class: "group",
    guid: "objectGUID",
    group_attributes: &[
        "objectGUID",
        "description",
        "member",
        "groupType",
        "objectSid",
    ],
};

const OPENLDAP: Schema = Schema {
    people: "(|(objectClass=person)(objectClass=account))",
    group_class: "groupOfNames",
    guid: "entryUUID",
    group_attributes: &["entryUUID", "description", "member"],
};

#[derive(Clone, Copy)]
pub enum MemberChange {
    Add,
    Remove,
}

pub struct Directory<'a> {
    session: Session,
    settings: &'a Settings,
    schema: &'static Schema,
    /// The mirror's id, which the description of each of its groups holds.
    mark: &'a str,
    /// The entries with a primary group that is not built in, by that group's relative id.
    primary_members: HashMap<u32, BTreeSet<Dn>>,
}

impl<'a> Directory<'a> {
    pub async fn open(account: &'a Account, mark: &'a str) -> Result<Self, Failure> {
        Ok(Self {
            session: Session::open(account).await?,
            settings: &account.settings,
            schema: match account.settings.flavor {
                Flavor::ActiveDirectory => &ACTIVE_DIRECTORY,
                Flavor::Openldap => &OPENLDAP,
            },
            mark,
            primary_members: HashMap::default(),
        })
    }

    fn is_active_directory(&self) -> bool {
        self.settings.flavor == Flavor::ActiveDirectory
    }

    /// Reads everyone, so no user's name ever goes into a filter.
    pub async fn people(&mut self) -> Result<Vec<Person>, Failure> {
        let base = &self.settings.people_base;
        let attributes = [self.settings.matching.attribute.as_str()];
        let entries = self
            .session
            .search(base, Scope::Subtree, self.schema.people, &attributes)
            .await
            .map_err(|failure| failure.during(&format!("read the people in {base}")))?;

        // The one attribute may come back under another of its names.
        let person = |entry: Entry| {
            let values = entry.attributes.into_iter().flat_map(|it| it.values);
            Person {
                dn: entry.dn,
                values: values.filter_map(|it| String::from_utf8(it).ok()).collect(),
            }
        };
        Ok(blocking(|| entries.into_iter().map(person).collect()))
    }

    /// The groups under the base that carry the mark.
    pub async fn marked_groups(&mut self) -> Result<Vec<FoundGroup>, Failure> {
        let base = &self.settings.groups_base;
        let filter = format!(
            "(&(objectClass={})(description=*{}*))",
            self.schema.group_class,
            ldap_escape(self.mark)
        );
        let found = self.search_groups(base, &filter).await;
        found.map_err(|failure| failure.during(&format!("read the groups in {base}")))
    }

    /// The marked groups, and those of `known` that have been moved or have lost their mark.
    pub async fn groups(&mut self, known: &[KnownGroup]) -> Result<Vec<FoundGroup>, Failure> {
        if self.is_active_directory() {
            let read = self.read_primary_members().await;
            read.map_err(|failure| failure.during("read the primary groups"))?;
        }
        let mut groups = self.marked_groups().await?;

        let found: HashSet<_> = groups.iter().map(|group| &group.guid).collect();
        let guids = known.iter().filter_map(|group| group.guid.as_ref());
        let missing = guids.filter(|guid| !found.contains(guid));
        let tests: Vec<_> = missing.map(|guid| self.test_for(guid)).collect();
        for tests in tests.chunks(GUIDS_IN_FILTER) {
            let strays = self.strays(&format!("(|{})", tests.concat())).await;
            groups.extend(strays.map_err(|failure| failure.during("look for missing groups"))?);
        }
        Ok(groups)
    }

    /// A filter for one GUID. Active Directory's is bytes, which are kept in hex.
    fn test_for(&self, guid: &str) -> String {
        let value = match self.is_active_directory() {
            true => {
                let bytes = hex::decode(guid).unwrap_or_default().into_iter();
                bytes.map(|byte| format!("\\{byte:02x}")).collect()
            }
            false => ldap_escape(guid).into_owned(),
        };
        format!("({}={value})", self.schema.guid)
    }

    async fn strays(&mut self, filter: &str) -> Result<Vec<FoundGroup>, Failure> {
        let root = self.root().await?;
        match self.search_groups(&root, filter).await {
            // An account of OpenLDAP may see nothing above its bases.
            Err(failure) if matches!(failure.code, Some(code::NO_SUCH_ENTRY | code::NO_RIGHT)) => {
                self.search_groups(&self.settings.groups_base, filter).await
            }
            found => found,
        }
    }

    /// The top of the domain or the database that holds the groups.
    async fn root(&mut self) -> Result<Dn, Failure> {
        let base = &self.settings.groups_base;
        let server = Dn::default();
        let all = self
            .session
            .search(&server, Scope::Base, "(objectClass=*)", &["namingContexts"])
            .await?;
        let roots = all.iter().flat_map(|entry| entry.texts("namingContexts"));
        let above = roots.filter_map(Dn::parse).filter(|it| base.is_within(it));
        let nearest = above.max_by_key(|root| root.as_str().len());
        Ok(nearest.unwrap_or_else(|| base.clone()))
    }

    /// Looks through the whole domain, since an account outside the people's base gets in too.
    async fn read_primary_members(&mut self) -> Result<(), Failure> {
        let root = self.root().await?;
        let filter = "(primaryGroupID>=1000)";
        let found = self
            .session
            .search(&root, Scope::Subtree, filter, &["primaryGroupID"]);

        for entry in found.await? {
            let id = entry.number("primaryGroupID");
            let members = self
                .primary_members
                .entry(id.ok_or_else(Failure::malformed)?);
            members.or_default().insert(entry.dn);
        }
        Ok(())
    }

    async fn search_groups(&mut self, base: &Dn, filter: &str) -> Result<Vec<FoundGroup>, Failure> {
        let attributes = self.schema.group_attributes;
        let found = self
            .session
            .search(base, Scope::Subtree, filter, attributes);
        let mut entries = found.await?;
        for entry in &mut entries {
            self.read_further_members(entry).await?;
        }
        blocking(|| entries.iter().map(|it| self.as_group(it)).collect())
    }

    pub async fn group(&mut self, dn: &Dn) -> Result<FoundGroup, Failure> {
        let read = async {
            let mut entry = self.session.entry(dn, self.schema.group_attributes).await?;
            self.read_further_members(&mut entry).await?;
            self.as_group(&entry)
        };
        let group = read.await;
        group.map_err(|failure| failure.during(&format!("read {dn} back")))
    }

    /// Active Directory sends a long list in ranges, of which the last ends with `*`.
    async fn read_further_members(&mut self, entry: &mut Entry) -> Result<(), Failure> {
        let mut count = 0;
        loop {
            let mut attributes = entry.attributes.iter_mut();
            let Some(part) = attributes.find(|it| it.name.starts_with("member;range=")) else {
                let cut_short = || Failure::new("the list of members was cut short");
                return (count == 0).then_some(()).ok_or_else(cut_short);
            };

            let name = std::mem::replace(&mut part.name, "member".into());
            let end = name.strip_prefix(&format!("member;range={count}-"));
            count += part.values.len();
            match end {
                Some("*") => return Ok(()),
                Some(end) if end.parse().ok() == count.checked_sub(1) && count > 0 => {}
                _ => return Err(Failure::malformed()),
            }

            let next = format!("member;range={count}-*");
            let next = self.session.entry(&entry.dn, &[&next]).await?;
            entry.attributes.extend(next.attributes);
        }
    }

    fn as_group(&self, entry: &Entry) -> Result<FoundGroup, Failure> {
        let unread = |name| Failure::new(format!("{} shows no {name}", entry.dn));
        let value = |name| entry.values(name).next().ok_or_else(|| unread(name));
        let member = |bytes| Dn::from(String::from_utf8_lossy(bytes).into_owned());
        let mut members: BTreeSet<_> = entry.values("member").map(member).collect();

        let guid = value(self.schema.guid)?;
        let mut group = FoundGroup {
            guid: String::from_utf8_lossy(guid).into_owned(),
            dn: entry.dn.clone(),
            is_marked: entry.texts("description").any(|it| it.contains(self.mark)),
            has_placeholder: members.remove(&Dn::default()),
            members,
            ..FoundGroup::default()
        };

        if self.is_active_directory() {
            let relative_id = value("objectSid")?.last_chunk();
            let relative_id = u32::from_le_bytes(*relative_id.ok_or_else(Failure::malformed)?);
            let primary_members = self.primary_members.get(&relative_id);
            let group_type = entry.number("groupType");
            group.guid = hex::encode(guid);
            group.group_type = Some(group_type.ok_or_else(|| unread("groupType"))?);
            group.primary_members = primary_members.cloned().unwrap_or_default();
        } else {
            // A `groupOfNames` has a member. If none shows, the list is hidden and not empty.
            value("member")?;
        }
        Ok(group)
    }

    /// Makes an empty group. Anyone in a domain can read it, so nothing in it names a client.
    pub async fn make(&mut self, group: &KnownGroup) -> Result<(), Failure> {
        let description = format!(
            "Kept by Latticegate, mirror {}. Do not change this group.",
            self.mark
        );
        let group_type = GLOBAL_SECURITY.to_string();
        let mut attributes = vec![
            ("objectClass", self.schema.group_class),
            ("cn", &group.name),
            ("description", &description),
        ];
        match self.is_active_directory() {
            true => attributes.extend([
                ("sAMAccountName", group.name.as_str()),
                ("groupType", &group_type),
            ]),
            false => attributes.push(("member", PLACEHOLDER)),
        }
        self.session.add(&group.dn, &attributes).await
    }

    /// Lets a group lose its last member. If this is refused, so is the removal, which says why.
    pub async fn ensure_placeholder(&mut self, group: &FoundGroup) -> Result<(), Failure> {
        if self.is_active_directory() || group.has_placeholder {
            return Ok(());
        }
        let change = Mod::Add("member", HashSet::from([PLACEHOLDER]));
        match self.session.modify(&group.dn, change).await {
            Err(failure) if failure.code.is_none() => Err(failure),
            _ => Ok(()),
        }
    }

    /// Changes all of `entries` or none.
    pub async fn change_members(
        &mut self,
        group: &Dn,
        change: MemberChange,
        entries: &[Dn],
    ) -> Result<(), Failure> {
        let values: HashSet<_> = entries.iter().map(Dn::as_str).collect();
        let change = match change {
            // A removal with no values would remove every member.
            _ if values.is_empty() => return Ok(()),
            MemberChange::Add => Mod::Add("member", values),
            MemberChange::Remove => Mod::Delete("member", values),
        };
        self.session.modify(group, change).await
    }

    pub async fn mend_type(&mut self, group: &FoundGroup) -> Result<(), Failure> {
        // A domain-local group can become global only by way of universal.
        let is_local = group.group_type.is_some_and(|it| it & DOMAIN_LOCAL != 0);
        let by_way_of = is_local.then_some(UNIVERSAL_SECURITY);
        for step in by_way_of.into_iter().chain([GLOBAL_SECURITY]) {
            let step = step.to_string();
            let change = Mod::Replace("groupType", HashSet::from([step.as_str()]));
            self.session.modify(&group.dn, change).await?;
        }
        Ok(())
    }
}
