//! The commands that give a mirror's account its rights, and no more.

use serde::Serialize;
use utoipa::ToSchema;

use super::{
    dn::Dn,
    settings::{Flavor, Settings},
};

/// The class `group` in the schema of Active Directory.
const GROUP_CLASS: &str = "bf967a9c-0de6-11d0-a285-00aa003049e2";

#[derive(Debug, Serialize, ToSchema)]
pub struct Delegation {
    #[schema(example = "Windows")]
    pub system: &'static str,
    /// Where to paste the text.
    pub how: &'static str,
    pub text: String,
}

pub fn for_account(settings: &Settings) -> Vec<Delegation> {
    match settings.flavor {
        Flavor::ActiveDirectory => vec![windows(settings), samba(settings)],
        Flavor::Openldap => vec![openldap(settings)],
    }
}

fn windows(settings: &Settings) -> Delegation {
    let base = for_powershell(settings.groups_base.as_str());
    let grant = |rights: &str| for_powershell(&format!("{}:{rights}", settings.bind_dn));
    Delegation {
        system: "Windows",
        how: "Paste into PowerShell, as a domain administrator",
        text: format!(
            "dsacls {base} /G {}\ndsacls {base} /I:S /G {}\n",
            grant("CC;group"),
            grant("RPWP;;group")
        ),
    }
}

fn samba(settings: &Settings) -> Delegation {
    // `wbinfo` knows `walls` and `FIRM\walls`, but not always `walls@firm.example`.
    let name = &settings.bind_dn;
    let short = name
        .split_once('@')
        .map_or(name.as_str(), |(short, _)| short);
    let account = Dn::parse(name).map_or(short.into(), |dn| dn.own_name());
    Delegation {
        system: "Samba",
        how: "Paste into a root shell on the domain controller",
        text: format!(
            "sid=$(wbinfo --name-to-sid={} | cut -d ' ' -f 1)\n\
             samba-tool dsacl set --objectdn={} \\\n  \
             --sddl=\"(OA;;CC;{GROUP_CLASS};;$sid)(OA;CIIO;RPWP;;{GROUP_CLASS};$sid)\"\n",
            for_shell(&account),
            for_shell(settings.groups_base.as_str())
        ),
    }
}

fn openldap(settings: &Settings) -> Delegation {
    let account = Dn::from(settings.bind_dn.clone()).plainly();
    let groups = settings.groups_base.plainly();
    let people = settings.people_base.plainly();
    let attribute = &settings.matching.attribute;
    let grant = |what: String, right: &str| {
        format!("{{0}}to {what} by dn.exact=\"{account}\" {right} by * break")
    };
    let of_people = format!("dn.subtree=\"{people}\" attrs=entry,objectClass,{attribute}");
    let limits = format!("{{0}}dn.exact=\"{account}\" size.prtotal=unlimited");

    // A record for each line, since OpenLDAP refuses a whole record if it has one of its lines.
    let records = [
        ("olcAccess", grant(of_people, "read")),
        (
            "olcAccess",
            grant(format!("dn.subtree=\"{groups}\""), "write"),
        ),
        ("olcLimits", limits),
    ];
    let records = records.map(|(name, value)| {
        format!(
            "dn: olcDatabase={{1}}mdb,cn=config\nchangetype: modify\nadd: {name}\n{name}: {value}\n"
        )
    });
    Delegation {
        system: "OpenLDAP",
        how: "Give to ldapmodify -c, as the administrator of cn=config",
        text: records.join("\n"),
    }
}

fn for_shell(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// PowerShell takes typographic quotes for quotes too. A doubled quote stands for itself.
fn for_powershell(text: &str) -> String {
    let times = |c: char| 1 + usize::from(matches!(c, '\'' | '\u{2018}'..='\u{201b}'));
    let doubled = text.chars().flat_map(|c| std::iter::repeat_n(c, times(c)));
    format!("'{}'", doubled.collect::<String>())
}
