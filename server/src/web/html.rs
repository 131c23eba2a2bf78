//! Pieces of a page. Users' text becomes markup only by passing through a template, which escapes it.

use std::fmt;

use askama::Template;

use crate::{
    lattice::{Names, ObjectLabel, SubjectLabel, parse},
    time::Time,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Html(String);

impl askama::filters::HtmlSafe for Html {}

impl fmt::Display for Html {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl Html {
    /// Rendering into memory fails only if a `Display` does, and none of ours can.
    pub fn of(template: impl Template) -> Self {
        Self(template.render().unwrap_or_default())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn when(self, is_shown: bool) -> Self {
        if is_shown { self } else { Self::default() }
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(pieces: I) -> Self {
        Self(pieces.into_iter().map(|piece| piece.0).filter(|piece| !piece.is_empty()).collect::<Vec<_>>().join(" "))
    }
}

pub fn join(pieces: impl IntoIterator<Item = Html>) -> Html {
    pieces.into_iter().collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tone {
    Plain,
    Info,
    Good,
    Warn,
    Bad,
}

impl fmt::Display for Tone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["plain", "info", "good", "warn", "bad"][*self as usize])
    }
}

/// Defines a function that renders its arguments with a template.
macro_rules! pieces {
    ($($(#[$doc:meta])* $name:ident($($field:ident: $type:ty),*) $kind:ident = $template:literal;)*) => {$(
        $(#[$doc])*
        pub fn $name<'a>($($field: $type),*) -> Html {
            #[derive(Template)]
            #[template($kind = $template, ext = "html")]
            struct Piece<'a> { $($field: $type),* }
            Html::of(Piece { $($field),* })
        }
    )*};
}
pub(super) use pieces;

pieces! {
    text(text: &'a str) source = "{{ text }}";
    muted(text: &'a str) source = r#"<span class="muted">{{ text }}</span>"#;
    strong(text: &'a str) source = "<strong>{{ text }}</strong>";
    code(text: &'a str) source = "<code>{{ text }}</code>";
    paragraph(text: &'a str) source = "<p>{{ text }}</p>";
    link(text: &'a str, href: &'a str) source = r#"<a href="{{ href }}">{{ text }}</a>"#;
    button(text: &'a str, href: &'a str) source = r#"<a class="button" href="{{ href }}">{{ text }}</a>"#;
    primary(text: &'a str, href: &'a str) source = r#"<a class="button primary" href="{{ href }}">{{ text }}</a>"#;
    badge(tone: Tone, text: &'a str) source = r#"<span class="badge {{ tone }}">{{ text }}</span>"#;
    /// A link in a table's row, which tells a screen reader what it is about.
    action(text: &'a str, about: &'a str, href: &'a str) source =
        r#"<a class="action" href="{{ href }}" aria-label="{{ text }} {{ about }}">{{ text }}</a>"#;
    stacked(first: &'a Html, second: &'a Html) source =
        r#"<span class="stacked"><span>{{ first }}</span><small>{{ second }}</small></span>"#;
    row(pieces: &'a [Html]) source = r#"<div class="row">{% for piece in pieces %}{{ piece }}{% endfor %}</div>"#;
    columns(pieces: &'a [Html]) source = r#"<div class="columns">{% for piece in pieces %}{{ piece }}{% endfor %}</div>"#;
    split(question: &'a Html, answer: &'a Html) source =
        r#"<div class="split">{{ question }}<div class="stack">{{ answer }}</div></div>"#;
    bullets(items: &'a [Html]) source = "<ul>{% for item in items %}<li>{{ item }}</li>{% endfor %}</ul>";
    card(title: &'a str, body: &'a Html) source = r#"<section class="card"><h2>{{ title }}</h2>{{ body }}</section>"#;
    section(title: &'a str, body: &'a Html) source =
        r#"<section class="section"><h2>{{ title }}</h2>{{ body }}</section>"#;
    notice(tone: Tone, title: &'a str, body: &'a Html) source =
        r#"<div class="notice {{ tone }}" {% if let Tone::Bad = tone %}role="alert"{% endif %}><strong>{{ title }}</strong>{{ body }}</div>"#;
    empty(title: &'a str, advice: &'a str, next: &'a Html) source =
        r#"<div class="empty"><strong>{{ title }}</strong><p>{{ advice }}</p><div class="row">{{ next }}</div></div>"#;
    facts(pairs: &'a [(&'a str, Html)]) source =
        r#"<dl class="facts">{% for (name, value) in pairs %}{% if !value.is_empty() %}<div><dt>{{ name }}</dt><dd>{{ value }}</dd></div>{% endif %}{% endfor %}</dl>"#;
    /// Each is a figure, what it counts, and where it leads, if anywhere.
    stats(figures: &'a [(String, &'a str, String)]) path = "parts/stats.html";
    /// Each is its text, its address, and whether it is the current one.
    tabs(name: &'a str, tabs: &'a [(String, String, bool)]) path = "parts/tabs.html";
    /// With `source`, the text shown may be only the start of that file.
    listing(title: &'a str, about: &'a str, text: &'a str, source: Option<&'a str>, is_open: bool) path = "parts/listing.html";
    /// Each is a title, its address, and why one would go there.
    steps(steps: &'a [(&'a str, String, &'a str)]) path = "parts/steps.html";
    grid(titles: &'a [&'a str], rows: &'a [Vec<Html>]) path = "parts/grid.html";
}

pub fn time(time: Time) -> Html {
    pieces!(stamp(exact: &'a str, readable: &'a str) source = r#"<time datetime="{{ exact }}" title="{{ exact }}">{{ readable }}</time>"#;);
    stamp(&time.to_string(), &time.readable())
}

pub fn time_or(moment: Option<Time>, otherwise: &str) -> Html {
    moment.map_or_else(|| muted(otherwise), time)
}

pub fn object_label(names: &Names, label: &ObjectLabel) -> Html {
    stacked(&text(&names.describe(label)), &code(&label.to_string())).when(!label.is_empty())
}

pub fn subject_label(names: &Names, label: &SubjectLabel) -> Html {
    stacked(&text(&names.describe_subject(label)), &code(&label.to_string())).when(!label.is_empty())
}

/// A label's text with its words; nothing if it is no label, or if they would add nothing.
pub fn label_text(names: &Names, label: &str) -> Option<Html> {
    Some(stacked(&text(&label_words(names, label)?), &code(label)))
}

pub fn label_words(names: &Names, label: &str) -> Option<String> {
    let label = parse(label, names).ok().filter(|label| !label.is_empty() && !names.is_empty())?;
    Some(names.describe_subject(&label.on_subject()))
}

pub fn badges(tone: Tone, names: &[String]) -> Html {
    const MOST: usize = 40;
    let more = (names.len() > MOST).then(|| muted(&format!("and {} more", names.len() - MOST)));
    names.iter().take(MOST).map(|name| badge(tone, name)).chain(more).collect()
}

/// `12,345`.
pub fn number(count: impl ToString) -> String {
    let digits: Vec<_> = count.to_string().chars().collect();
    digits.rchunks(3).rev().map(String::from_iter).collect::<Vec<_>>().join(",")
}

pub fn capitalized(message: &str) -> String {
    let mut chars = message.chars();
    chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect()
}

/// An error's message as a sentence.
pub fn sentence(message: &str) -> String {
    capitalized(message) + if message.ends_with(['.', '?']) { "" } else { "." }
}
