//! Forms. Whatever goes wrong, what was typed stays, and a fault stands beside its field.

use askama::Template;
use serde_json::json;

use super::{
    html,
    html::{Html, Tone},
    visit::{OrgVisit, Visit, url},
};
use crate::{
    error::{Code, Error, Fault},
    lattice::LabelPolicy,
    policy::Collection,
    text::counted,
};

const MOST_FAULTS_SHOWN: usize = 200;
const MOST_BOXES: usize = 24;

#[derive(Clone)]
pub enum Control {
    /// An `<input>` of this type.
    Input(&'static str),
    Password(&'static str),
    Area,
    Select(Vec<(String, String)>),
    Flag,
    /// Boxes to tick, and where to find more names if there are too many to list.
    Many(Vec<(String, String)>, Option<String>),
    Suggest(String),
    /// What the label editor's script needs.
    Label(String),
    File,
    Hidden,
}

#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub label: String,
    pub control: Control,
    pub values: Vec<String>,
    hint: String,
    example: &'static str,
    is_required: bool,
    /// Out of sight until it is opened or has a value.
    is_folded: bool,
    fault: Option<String>,
}

fn pairs<V: ToString, T: ToString>(
    options: impl IntoIterator<Item = (V, T)>,
) -> Vec<(String, String)> {
    options
        .into_iter()
        .map(|(value, text)| (value.to_string(), text.to_string()))
        .collect()
}

impl Field {
    pub fn new(name: &str, label: &str, control: Control) -> Self {
        Self {
            name: name.into(),
            label: label.into(),
            control,
            values: Vec::new(),
            hint: String::new(),
            example: "",
            is_required: false,
            is_folded: false,
            fault: None,
        }
    }

    pub fn text(name: &str, label: &str) -> Self {
        Self::new(name, label, Control::Input("text"))
    }

    pub fn number(name: &str, label: &str) -> Self {
        Self::new(name, label, Control::Input("number"))
    }

    pub fn date(name: &str, label: &str) -> Self {
        Self::new(name, label, Control::Input("date"))
    }

    pub fn flag(name: &str, label: &str, is_set: bool) -> Self {
        Self::new(name, label, Control::Flag).values(is_set.then_some("yes"))
    }

    pub fn hidden(name: &str, values: impl IntoIterator<Item = impl ToString>) -> Self {
        Self::new(name, "", Control::Hidden).values(values)
    }

    pub fn select<V: ToString, T: ToString>(
        name: &str,
        label: &str,
        options: impl IntoIterator<Item = (V, T)>,
    ) -> Self {
        Self::new(name, label, Control::Select(pairs(options)))
    }

    pub fn boxes<V: ToString, T: ToString>(
        name: &str,
        label: &str,
        options: impl IntoIterator<Item = (V, T)>,
    ) -> Self {
        Self::new(name, label, Control::Many(pairs(options), None))
    }

    pub fn as_of() -> Self {
        Self {
            example: "Revision or time",
            ..Self::text("as_of", "As of")
        }
        .hint("Times are in UTC. Empty means now.")
    }

    pub fn folded(self) -> Self {
        Self {
            is_folded: true,
            ..self
        }
    }

    pub fn values(self, values: impl IntoIterator<Item = impl ToString>) -> Self {
        Self {
            values: values
                .into_iter()
                .map(|value| value.to_string())
                .filter(|value| !value.is_empty())
                .collect(),
            ..self
        }
    }

    pub fn value(self, value: impl ToString) -> Self {
        self.values([value])
    }

    pub fn hint(self, hint: &str) -> Self {
        Self {
            hint: hint.into(),
            ..self
        }
    }

    pub fn required(self) -> Self {
        Self {
            is_required: true,
            ..self
        }
    }

    fn first(&self) -> &str {
        self.values.first().map_or("", String::as_str)
    }

    fn holds(&self, value: &str) -> bool {
        self.values.iter().any(|own| own == value)
    }

    /// Values that were typed in rather than listed.
    fn unlisted(&self, options: &[(String, String)]) -> Vec<(String, String)> {
        pairs(
            self.values
                .iter()
                .filter(|value| options.iter().all(|(listed, _)| listed != *value))
                .map(|value| (value, value)),
        )
    }
}

impl OrgVisit {
    fn suggestions(&self, collection: Collection) -> String {
        url(
            &self.to("/suggest"),
            &[("collection", collection.to_string())],
        )
    }

    /// A name, with suggestions for those who may see the list.
    pub fn pick(&self, name: &str, label: &str, collection: Collection) -> Field {
        let may_list = self.may(crate::auth::Permission::to_read(collection));
        Field::new(
            name,
            label,
            if may_list {
                Control::Suggest(self.suggestions(collection))
            } else {
                Control::Input("text")
            },
        )
    }

    /// Some classes or companies. Those chosen come first, in their order.
    pub fn pick_many(
        &self,
        name: &str,
        label: &str,
        collection: Collection,
        chosen: Vec<String>,
    ) -> Field {
        let all: Vec<String> = match collection {
            Collection::Classes => self
                .org
                .classes
                .values()
                .take(MOST_BOXES + 1)
                .map(|class| class.name.to_string())
                .collect(),
            _ => self
                .org
                .companies
                .values()
                .take(MOST_BOXES + 1)
                .map(|company| company.name.to_string())
                .collect(),
        };

        let may_list = self.may(crate::auth::Permission::ReadPeople);
        let is_short = all.len() <= MOST_BOXES && may_list;
        let listed = chosen
            .iter()
            .chain(all.iter().filter(|name| is_short && !chosen.contains(name)));

        let more = (!is_short).then(|| {
            if may_list {
                self.suggestions(collection)
            } else {
                String::new()
            }
        });

        Field::new(
            name,
            label,
            Control::Many(pairs(listed.map(|name| (name, name))), more),
        )
        .values(&chosen)
    }

    pub fn label_field(
        &self,
        name: &str,
        label: &str,
        policies: &[LabelPolicy],
        has_range: bool,
    ) -> Field {
        let part = |policy: &LabelPolicy| {
            let words = self.org.settings.names.of(*policy);
            let by_number = |names: &std::collections::BTreeMap<String, u16>| {
                crate::policy::ascending(
                    names
                        .iter()
                        .map(|(name, number)| (*number, name.clone()))
                        .collect(),
                )
            };
            json!({
                "policy": policy,
                "title": policy.title(),
                "grades": by_number(&words.grades),
                "compartments": by_number(&words.compartments),
            })
        };
        let setup = json!({
            "reader": self.to("/label"),
            "hasRange": has_range,
            "parts": policies.iter().map(part).collect::<Vec<_>>(),
        });

        Field::new(
            name,
            label,
            if policies.is_empty() {
                Control::Hidden
            } else {
                Control::Label(setup.to_string())
            },
        )
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Style {
    #[default]
    Card,
    /// A row of filters above a table.
    Filter,
}

#[derive(Clone, Default, Template)]
#[template(path = "parts/form.html")]
pub struct Form {
    pub fields: Vec<Field>,
    pub submit: String,
    pub cancel: Option<String>,
    pub is_dangerous: bool,
    pub notices: Vec<Html>,
    pub preview: Option<Html>,
    /// None for a form that only asks.
    csrf_token: Option<String>,
    style: Style,
    action: String,
}

impl Form {
    pub fn post(visit: &Visit, submit: &str) -> Self {
        Self {
            submit: submit.into(),
            csrf_token: Some(visit.csrf_token()),
            action: visit.here(&[]),
            ..Self::default()
        }
    }

    /// A question: its values come from the address, and go there.
    pub fn get(
        visit: &Visit,
        submit: &str,
        style: Style,
        fields: impl IntoIterator<Item = Field>,
    ) -> Self {
        let given = |field: Field| {
            if visit.has(&field.name) {
                field.clone().values(visit.values(&field.name))
            } else {
                field
            }
        };
        Self {
            submit: submit.into(),
            style,
            action: visit.path.clone(),
            fields: fields.into_iter().map(given).collect(),
            ..Self::default()
        }
    }

    pub fn field(self, field: Field) -> Self {
        self.fields([field])
    }

    pub fn fields(mut self, fields: impl IntoIterator<Item = Field>) -> Self {
        self.fields.extend(fields);
        self
    }

    pub fn dangerous(self) -> Self {
        Self {
            is_dangerous: true,
            ..self
        }
    }

    pub fn cancel(self, href: String) -> Self {
        Self {
            cancel: Some(href),
            ..self
        }
    }

    fn has_visible_fields(&self) -> bool {
        self.fields
            .iter()
            .any(|field| !matches!(field.control, Control::Hidden))
    }

    fn has_files(&self) -> bool {
        self.fields
            .iter()
            .any(|field| matches!(field.control, Control::File))
    }

    pub fn refill(mut self, visit: &Visit) -> Self {
        for field in self
            .fields
            .iter_mut()
            .filter(|field| visit.is_submitted() && !matches!(field.control, Control::Password(_)))
        {
            field.values = visit
                .posted
                .iter()
                .filter(|(name, value)| *name == field.name && !value.trim().is_empty())
                .map(|(_, value)| value.clone())
                .collect();
        }
        self
    }

    pub fn with_faults(mut self, error: Error) -> Self {
        let mut others: Vec<Fault> = Vec::new();
        for fault in error.disclosed().into_faults() {
            let is_its = |field: &&mut Field| {
                field.name == fault.place
                    && field.fault.is_none()
                    && !matches!(field.control, Control::Hidden)
            };
            match self.fields.iter_mut().find(is_its) {
                Some(field) => field.fault = Some(html::sentence(&fault.message)),
                None => others.push(fault),
            }
        }

        let line = |fault: &Fault| {
            html::text(&html::sentence(&if fault.row.or(fault.line).is_some()
                || fault.place.contains('[')
            {
                fault.to_string()
            } else {
                fault.message.clone()
            }))
        };
        match &others[..] {
            [] => {}
            [fault] if matches!(fault.code, Code::Unauthenticated | Code::Throttled) => {
                self.notices.push(html::notice(
                    Tone::Bad,
                    &html::sentence(&fault.message),
                    &Html::default(),
                ))
            }
            [fault] => self.notices.push(html::notice(
                Tone::Bad,
                "That did not go through",
                &line(fault),
            )),
            _ => {
                let title = format!("{}; nothing was changed", counted(others.len(), "fault"));
                let more = html::paragraph(&format!("These are the first {MOST_FAULTS_SHOWN}."))
                    .when(others.len() > MOST_FAULTS_SHOWN);
                self.notices.push(html::notice(
                    Tone::Bad,
                    &title,
                    &html::join([
                        html::bullets(
                            &others
                                .iter()
                                .take(MOST_FAULTS_SHOWN)
                                .map(line)
                                .collect::<Vec<_>>(),
                        ),
                        more,
                    ]),
                ));
            }
        }

        self
    }

    pub fn html(self) -> Html {
        Html::of(self)
    }
}
