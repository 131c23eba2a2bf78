//! Users, their logins, and one user's page.

use std::sync::Arc;

use super::{engagements, prelude::*};
use crate::{
    parallel::blocking,
    policy::{
        logins::{Login, SubjectDoc},
        records::user::{User, UserDoc},
        views::HistoryView,
    },
    tabular::TableKind,
    web::listing::HtmlTable,
};

const MOST_BARS: usize = 200;

pub fn add(site: &mut Site) {
    site.org_page("/users", ReadPeople, list);
    site.org_page("/users/show", ReadPeople, show);
    site.org_page("/users/edit", Staff, edit);
    site.org_page("/subjects", ReadPeople, list_logins);
    site.org_page("/subjects/edit", Edit, edit_login);
}

impl OrgVisit {
    pub fn user_link(&self, name: &str) -> Html {
        html::link(name, &self.about("/users/show", name))
    }
}

fn state(user: &User) -> Html {
    if user.active {
        html::badge(Tone::Good, "active")
    } else {
        html::badge(Tone::Plain, "deactivated")
    }
}

async fn list(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let matches = visit.search();
    let new = html::primary("Add user", &visit.to("/users/edit")).when(visit.may(Staff));
    let held = |user: &Arc<User>| org.standing(user.id, visit.now).held();

    let table = blocking(|| {
        Listing::new(
            &visit,
            org.users
                .after(None)
                .filter(|(key, _)| matches(key))
                .map(|(_, user)| user),
        )
        .selectable(visit.labelling(Collection::Users), |user| user.name.clone())
        .column("Name", |user| visit.user_link(&user.name))
        .sorted(|user| by_text(&user.name))
        .column("Label", |user| {
            html::subject_label(&org.settings.names, &user.label)
        })
        .sorted(|user| Order::Label(user.label.effective()))
        .only_if(visit.has_labels())
        .column("Works for", |user| {
            html::badges(Tone::Info, &org.company_names(&held(user)))
        })
        .sorted(|user| Order::Number(held(user).len() as i64))
        .only_if(visit.has_wall())
        .column("State", |user| state(user))
        .sorted(|user| Order::Number((!user.active).into()))
        .column("Actions", |user| {
            visit.record_actions(Collection::Users, &user.name)
        })
        .only_if(visit.may(Edit))
        .html(html::empty(
            "No users yet",
            "Add the people whose access is decided here, or import them from a spreadsheet.",
            &new,
        ))
    });

    View::new(
        "Users",
        "Each person has one login of their own name, and may have more.",
    )
    .action(visit.table_actions(TableKind::Users))
    .action(new)
    .add(table)
    .page()
}

async fn edit(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let user = visit.org.users.named(visit.get("of"));
    let label = user.map(|user| user.label).or(org.settings.default_label);
    let label = visit
        .label_field("label", "Label", &org.settings.policies, true)
        .values(label)
        .required();

    let active = Field::flag("active", "Active", user.is_none_or(|user| user.active))
        .hint("Every request of a deactivated user is denied. Their history stays.");
    let stored = user.map(|user| UserDoc::of(user)).unwrap_or_default();
    let identity = [
        Field::text("external_id", "Id")
            .values(stored.external_id)
            .hint("Such as an employee number. It finds the user as the name does."),
        Field::text("email", "E-mail address").values(stored.email),
        Field::text("display_name", "Shown as").values(stored.display_name),
    ];

    let fields = identity
        .into_iter()
        .chain(visit.may(Edit).then_some(label))
        .chain([active])
        .collect();

    let change = |name| {
        Ok(Change::PutUser(UserDoc {
            name,
            label: visit.given("label"),
            active: Some(visit.has("active")),
            external_id: visit.typed("external_id"),
            email: visit.typed("email"),
            display_name: visit.typed("display_name"),
            ..UserDoc::default()
        }))
    };
    let lead = if visit.may(Edit) || !visit.has_labels() {
        ""
    } else {
        "A new user gets the policy's default label."
    };

    visit
        .edit_record(Collection::Users, lead, fields, change)
        .await
}

fn login_kind(login: &Login) -> Html {
    html::badge(
        Tone::Plain,
        if login.is_derived() {
            "from the wall"
        } else if login.is_own() {
            "own"
        } else {
            "declared"
        },
    )
}

fn login_actions(visit: &OrgVisit, login: &Login) -> Html {
    let see = html::action(
        "In the lattice",
        &login.name,
        &url(&visit.to("/lattice"), &[("subject", &login.name)]),
    )
    .when(visit.may(ReadAll));
    let change = match (login.is_derived(), login.is_own()) {
        (true, _) => Html::default(),
        (_, true) => html::action(
            "Edit",
            &login.name,
            &visit.about("/users/edit", &login.name),
        )
        .when(visit.may(Edit)),
        _ => visit.record_actions(Collection::Subjects, &login.name),
    };

    html::join([see, change])
}

async fn list_logins(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let matches = visit.search();
    let new = html::primary("Add login", &visit.to("/subjects/edit"))
        .when(visit.may(Edit) && !org.users.is_empty());

    let table = blocking(|| {
        let logins = org
            .users
            .values()
            .flat_map(|user| org.logins_of(user, visit.now));
        Listing::new(
            &visit,
            logins.filter(|login| !visit.has("search") || matches(&Key::of(&login.name))),
        )
        .selectable(visit.labelling(Collection::Subjects), |login| {
            if login.is_derived() {
                Default::default()
            } else {
                login.name.clone()
            }
        })
        .column("Login", |login| html::strong(&login.name))
        .sorted(|login| by_text(&login.name))
        .column("User", |login| visit.user_link(&login.user.name))
        .sorted(|login| by_text(&login.user.name))
        .column("Label", |login| {
            html::subject_label(&org.settings.names, login.label)
        })
        .sorted(|login| Order::Label(login.label.effective()))
        .only_if(visit.has_labels())
        .column("Kind", login_kind)
        .column("Actions", |login| login_actions(&visit, login))
        .html(html::empty(
            "No logins yet",
            "Every user gets one, so add a user first.",
            &html::button("Users", &visit.to("/users")),
        ))
    });

    View::new(
        "Logins",
        "A login has one fixed label, like a FreeBSD account. The API calls it a subject.",
    )
    .action(new)
    .add(table)
    .page()
}

async fn edit_login(visit: OrgVisit) -> Result<Screen> {
    let login = visit.org.logins.named(visit.get("of"));
    let user = match login {
        Some(login) => Field::hidden("user", [&login.user.name]),
        None => visit
            .pick("user", "User", Collection::Users)
            .value(visit.get("user"))
            .required(),
    };

    let label = visit
        .label_field("label", "Label", &visit.org.settings.policies, true)
        .values(login.map(|login| login.label()))
        .required();
    let change = |name| {
        Ok(Change::PutSubject(SubjectDoc {
            name,
            user: visit.given("user"),
            label: visit.given("label"),
            companies: Vec::new(),
        }))
    };

    visit
        .edit_record(
            Collection::Subjects,
            "A further login lets one person work at another label, as John.Sales does.",
            vec![user, label],
            change,
        )
        .await
}

fn wall_sections(visit: &OrgVisit, user: &User, history: &HistoryView) -> Html {
    let waive = |company: &str| {
        html::action(
            "Waive",
            company,
            &url(
                &visit.to("/engagements/waive"),
                &[("user", user.name.as_str()), ("company", company)],
            ),
        )
        .when(visit.may(Edit))
    };

    let mut bars: Vec<_> = history.bars.iter().collect();
    bars.sort_by_key(|bar| !history.breaches.contains(&bar.company));

    let bars = bars.iter().take(MOST_BARS).map(|bar| {
        let company = html::join([
            visit.company_link(&bar.company),
            html::badge(Tone::Bad, "breach").when(history.breaches.contains(&bar.company)),
        ]);
        vec![
            company,
            html::text(&format!("{} ({})", bar.by, bar.class)),
            visit.bar_term(bar),
            waive(&bar.company),
        ]
    });
    let waivers = history.waivers.iter().map(|waiver| {
        let revoke = html::action(
            "Revoke",
            &waiver.company,
            &visit.about("/engagements/revoke", &waiver.id.to_string()),
        )
        .when(waiver.in_force && visit.may(Edit));
        let state = if waiver.in_force {
            html::badge(Tone::Warn, "in force")
        } else {
            html::badge(Tone::Plain, "over")
        };
        vec![
            visit.company_link(&waiver.company),
            state,
            html::text(&waiver.reason),
            html::time_or(waiver.revoked_at.or(waiver.expires_at), "no end is set"),
            revoke,
        ]
    });

    let timeline = match history.engagements.is_empty() {
        true => html::empty(
            "No engagements yet",
            "Every company is still open to this user.",
            &Html::default(),
        ),
        false => engagements::timeline(visit, &history.engagements),
    };
    let title = if history.bars.len() > MOST_BARS {
        format!(
            "Barred companies: the first {MOST_BARS} of {}",
            history.bars.len()
        )
    } else {
        "Barred companies".into()
    };

    html::join([
        html::section("Engagements", &timeline),
        html::section(
            &title,
            &html::grid(
                &["Company", "Because of", "Until", "Actions"],
                &bars.collect::<Vec<_>>(),
            ),
        )
        .when(!history.bars.is_empty()),
        html::section(
            "Waivers",
            &html::grid(
                &["Company", "State", "Reason", "Until", "Actions"],
                &waivers.collect::<Vec<_>>(),
            ),
        )
        .when(!history.waivers.is_empty()),
    ])
}

async fn show(visit: OrgVisit) -> Result<Screen> {
    let org = &visit.org;
    let name = visit.get("of");
    let user = org
        .users
        .named(name)
        .ok_or_else(|| Error::not_found("user", name))?;

    let history = blocking(|| org.history(user, visit.now));
    let logins = org.logins_of(user, visit.now).into_iter().map(|login| {
        let works_at = html::join([
            html::subject_label(&org.settings.names, login.label),
            html::badges(Tone::Info, &org.company_names(&login.companies)),
        ]);
        (
            Default::default(),
            vec![
                html::strong(&login.name),
                if works_at.is_empty() {
                    html::muted("public")
                } else {
                    works_at
                },
                login_kind(&login),
                login_actions(&visit, &login),
            ],
        )
    });

    let facts = html::facts(&[
        ("State", state(user)),
        (
            "Shown as",
            html::text(user.display_name.as_deref().unwrap_or_default()),
        ),
        (
            "Id",
            html::text(user.identity.external_id.as_deref().unwrap_or_default()),
        ),
        (
            "E-mail address",
            html::text(user.identity.email.as_deref().unwrap_or_default()),
        ),
        (
            "Also found by",
            html::text(&user.identity.aliases.join(", ")),
        ),
        (
            "Label",
            html::subject_label(&org.settings.names, &user.label),
        ),
        ("Works for", html::badges(Tone::Info, &history.held)),
        (
            "Barred from",
            html::text(&counted(history.barred.len(), "company")).when(visit.has_wall()),
        ),
        ("Former names", html::text(&user.former_names.join(", "))),
    ]);

    let with_user = |page| url(&visit.to(page), &[("user", &user.name)]);
    let breach = html::notice(
        Tone::Bad,
        &format!("In breach with {}", history.breaches.join(", ")),
        &html::text(
            "Access is denied until that engagement is ended, the mistaken one is voided, or the \
             bar is waived.",
        ),
    );

    visit
        .record_view(Collection::Users, user.name.to_string(), "")
        .action(html::button("Edit", &visit.about("/users/edit", name)).when(visit.may(Staff)))
        .action(visit.merge_button(Collection::Users, name))
        .action(
            html::button("Add login", &with_user("/subjects/edit"))
                .when(visit.may(Edit) && visit.has_labels()),
        )
        .action(
            html::primary("Add engagement", &with_user("/engagements/new"))
                .when(visit.may(Staff) && visit.has_wall()),
        )
        .add(breach.when(!history.breaches.is_empty()))
        .add(facts)
        .add(wall_sections(&visit, user, &history).when(visit.has_wall()))
        .add(html::section(
            "Logins",
            &HtmlTable::plain(
                &visit,
                &["Login", "Works at", "Kind", "Actions"],
                logins.collect(),
                None,
                Html::default(),
            ),
        ))
        .page()
}
