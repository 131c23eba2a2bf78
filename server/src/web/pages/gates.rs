//! The pages that edit a gate, show its proxy's configuration, and try a visit at it.

use url::{Position, Url};

use super::prelude::*;
use crate::{
    enforcement::{
        grant,
        proxy::{Proxy, Setup, UserSource},
    },
    policy::{
        check::{answer::Answer, gate::Visit, request::Check},
        records::settings::gate::{Gate, GateContext, ProxyKind},
    },
    service::enforcement::gate_of,
};

const METHODS: [&str; 8] = [
    "GET", "HEAD", "OPTIONS", "PUT", "POST", "PATCH", "DELETE", "MKCOL",
];

pub fn routes() -> Router<App> {
    Router::new()
        .route("/gates", get(list))
        .route("/gates/edit", get(edit).post(edit))
        .route("/gates/delete", get(remove).post(remove))
        .route("/gates/configuration", get(configuration))
        .route("/gates/try", get(explain))
}

#[derive(Template)]
#[template(path = "gates/list.html", blocks = ["title"])]
struct List<'a> {
    page: &'a OrgPage,
}

async fn list(Reader(page): Reader) -> PageResult {
    show(List { page: &page })
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct GateForm {
    name: String,
    proxy: Entry<ProxyKind>,
    url_prefix: String,
    path_prefix: String,
    context: Entry<GateContext>,
}

impl GateForm {
    fn of(gate: &Gate) -> Self {
        Self {
            name: gate.name.clone(),
            proxy: Entry::of(Some(gate.proxy)),
            url_prefix: gate.url_prefix.clone(),
            path_prefix: gate.path_prefix.clone(),
            context: Entry::of(Some(gate.context)),
        }
    }

    fn gate(&self) -> Result<Gate> {
        let gate = Gate {
            name: self.name.trim().into(),
            proxy: self.proxy.choice("proxy")?.unwrap_or_default(),
            url_prefix: self.url_prefix.trim().into(),
            path_prefix: self.path_prefix.trim().into(),
            context: self.context.choice("context")?.unwrap_or_default(),
        };

        // Check the gate here, so that a fault is shown beside its field.
        match gate.faults().first() {
            Some((field, cause)) => Err(Code::Invalid.at(field, cause)),
            None => Ok(gate),
        }
    }
}

/// The change that removes the gate called `name`, and adds `gate` if it is given.
fn replacing(page: &OrgPage, name: &str, gate: Option<Gate>) -> Change {
    let mut document = page.org.settings_document();
    document
        .gates
        .retain(|gate| !gate.name.eq_ignore_ascii_case(name));
    document.gates.extend(gate);
    Change::configure(document, "")
}

#[derive(Template)]
#[template(path = "gates/edit.html", blocks = ["title"])]
struct EditGate<'a> {
    page: &'a OrgPage,
    form: &'a Form<GateForm>,
    /// Empty for a new gate.
    stored_name: &'a str,
}

async fn edit(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<GateForm>,
) -> PageResult {
    if !of.is_empty() {
        form.start_from(GateForm::of(gate_of(&page.org, &of)?));
    }

    let plan = form.gate().map(|gate| replacing(&page, &of, Some(gate)));
    if let Some(saved) = form
        .save(&page, Saving::without_preview().on_policy_of(&page), plan)
        .await?
    {
        return saved.go_to(
            page.about("/gates/configuration", form.name.trim()),
            "Saved the gate.",
        );
    }
    form.show(EditGate {
        page: &page,
        form: &form,
        stored_name: &of,
    })
}

#[derive(Template)]
#[template(path = "gates/delete.html", blocks = ["title"])]
struct Remove<'a> {
    page: &'a OrgPage,
    form: &'a Form<NoFields>,
    gate: &'a Gate,
}

async fn remove(
    Editor(page): Editor,
    Query(Named { of }): Query<Named>,
    mut form: Form<NoFields>,
) -> PageResult {
    let gate = gate_of(&page.org, &of)?;
    let saving = Saving::without_preview().on_policy_of(&page);

    if let Some(saved) = form
        .save(&page, saving, Ok(replacing(&page, &of, None)))
        .await?
    {
        return saved.go_to(page.to("/gates"), "The gate was deleted.");
    }
    form.show(Remove {
        page: &page,
        form: &form,
        gate,
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct SetupForm {
    proxy: Entry<Proxy>,
    listen: String,
    upstream: String,
    users: Entry<UserSource>,
}

impl SetupForm {
    /// The name and the text of the proxy's configuration file.
    fn printed(&self, page: &OrgPage, gate: &Gate) -> Result<(&'static str, String)> {
        let setup = Setup {
            proxy: self
                .proxy
                .choice("proxy")?
                .unwrap_or(Proxy::all_for(gate)[0]),
            listen: given(self.listen.trim()),
            upstream: given(self.upstream.trim()),
            users: self.users.choice("users")?,
        };
        Ok((
            setup.proxy.file_name(),
            page.tenant.proxy_configuration(&gate.name, &setup)?,
        ))
    }
}

#[derive(Template)]
#[template(path = "gates/configuration.html", blocks = ["title"])]
struct Configuration<'a> {
    page: &'a OrgPage,
    form: &'a Form<SetupForm>,
    gate: &'a Gate,
    proxies: Vec<(Proxy, Proxy)>,
    file: Option<(&'static str, String)>,
}

async fn configuration(
    Reader(page): Reader,
    Query(Named { of }): Query<Named>,
    mut form: Form<SetupForm>,
) -> PageResult {
    let gate = gate_of(&page.org, &of)?;
    let file = form.accept(form.printed(&page, gate));

    form.show(Configuration {
        page: &page,
        form: &form,
        gate,
        proxies: Proxy::all_for(gate)
            .iter()
            .map(|proxy| (*proxy, *proxy))
            .collect(),
        file,
    })
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct VisitForm {
    user: String,
    method: String,
    url: String,
}

/// What a browser asks a server for, when it is given this URL. It sends no fragment, and resolves
/// dot segments itself. A path alone is what a program sent, so only its fragment is dropped.
fn requested_by(typed: &str, gate: &Gate) -> Result<String> {
    let without_fragment = typed.split('#').next().unwrap_or_default();
    if typed.starts_with('/') {
        return Ok(without_fragment.into());
    }
    // With no slash before it, the first part is a host, unless the gate's prefix begins with it.
    if without_fragment.split('/').next() == gate.url_prefix.split('/').nth(1) {
        return Ok(format!("/{without_fragment}"));
    }

    let has_scheme = typed.split('/').next().is_some_and(|it| it.ends_with(':'));
    let scheme = if has_scheme { "" } else { "https://" };
    let url = Url::parse(&format!("{scheme}{typed}"));
    let url = url.map_err(|_| Code::Invalid.at("url", "this is neither a URL nor a path"))?;
    Ok(url[Position::BeforePath..Position::AfterQuery].into())
}

/// What a gate makes of a visit.
struct Verdict {
    uri: String,
    check: Option<Check>,
    answer: Answer,
}

impl VisitForm {
    /// `None` until the form has been filled in.
    fn verdict(&self, page: &OrgPage, gate: &Gate) -> Result<Option<Verdict>> {
        let url = self.url.trim();
        if self.user.is_empty() || url.is_empty() {
            return Ok(None);
        }

        let uri = requested_by(url, gate)?;
        let method = given(&self.method);
        let visit = Visit {
            user: &self.user,
            method: method.as_deref().unwrap_or(METHODS[0]),
            uri: &uri,
        };
        let (check, answer) = page.tenant.explain_visit(&gate.name, &visit)?;
        Ok(Some(Verdict { uri, check, answer }))
    }
}

#[derive(Template)]
#[template(path = "gates/try.html", blocks = ["title"])]
struct Explain<'a> {
    page: &'a OrgPage,
    form: &'a Form<VisitForm>,
    gate: &'a Gate,
    methods: [(&'static str, &'static str); 8],
    verdict: Option<Verdict>,
}

async fn explain(
    Reader(page): Reader,
    Query(Named { of }): Query<Named>,
    mut form: Form<VisitForm>,
) -> PageResult {
    let gate = gate_of(&page.org, &of)?;
    let verdict = form.accept(form.verdict(&page, gate)).flatten();

    form.show(Explain {
        page: &page,
        form: &form,
        gate,
        methods: METHODS.map(|method| (method, method)),
        verdict,
    })
}
