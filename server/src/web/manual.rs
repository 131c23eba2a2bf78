//! The manual, built into the binary. Its Markdown becomes HTML, with links that work on the server.

use std::{borrow::Cow, collections::BTreeMap, sync::LazyLock};

use pulldown_cmark::{Alignment, Event, HeadingLevel, Options, Parser, Tag, TagEnd, html};

#[derive(rust_embed::Embed)]
#[folder = "docs"]
struct Docs;

/// The name of the chapter that lists the others.
pub const CONTENTS: &str = "readme";

/// The chapters that lie outside `docs`.
const AT_THE_ROOT: [(&str, &str); 4] = [
    (CONTENTS, include_str!("../../../README.md")),
    ("changelog", include_str!("../../../CHANGELOG.md")),
    ("contributing", include_str!("../../../CONTRIBUTING.md")),
    ("security", include_str!("../../../SECURITY.md")),
];

static CHAPTERS: LazyLock<BTreeMap<String, Chapter>> = LazyLock::new(|| {
    let in_docs = Docs::iter().filter_map(|file| {
        let name = file.strip_suffix(".md")?.to_owned();
        let markdown = Docs::get(&file)?.data;
        Some((name, Chapter::of(&String::from_utf8_lossy(&markdown))))
    });
    let at_the_root = AT_THE_ROOT.map(|(name, markdown)| (name.to_owned(), Chapter::of(markdown)));
    in_docs.chain(at_the_root).collect()
});

/// The PNG file of this name.
pub fn picture(name: &str) -> Option<Cow<'static, [u8]>> {
    let file = Docs::get(name).filter(|_| name.ends_with(".png"))?;
    Some(file.data)
}

pub struct Heading {
    pub id: String,
    pub text: String,
    level: HeadingLevel,
}

/// One page of the manual.
pub struct Chapter {
    pub headings: Vec<Heading>,
    pub html: String,
}

impl Chapter {
    pub fn named(name: &str) -> Option<&'static Self> {
        CHAPTERS.get(name)
    }

    pub fn title(&self) -> &str {
        self.headings.first().map_or("", |heading| &heading.text)
    }

    pub fn sections(&self) -> impl Iterator<Item = &Heading> {
        let headings = self.headings.iter();
        headings.filter(|heading| heading.level == HeadingLevel::H2)
    }

    fn of(markdown: &str) -> Self {
        let mut events: Vec<_> = Parser::new_ext(markdown, Options::ENABLE_TABLES).collect();
        let headings = name_headings(&mut events);

        let mut markup = String::new();
        html::push_html(&mut markup, for_the_server(events).into_iter());

        // Code and tables may be wider than the window, and a keyboard must be able to scroll them.
        let html = markup
            .replace("<pre>", r#"<pre tabindex="0">"#)
            .replace("<table>", r#"<div class="table" tabindex="0"><table>"#)
            .replace("</table>", "</table></div>")
            .replace("<th></th>", "<td></td>");
        Self { headings, html }
    }
}

/// Gives each heading the id that a code host gives it, so that the same links work in both.
fn name_headings(events: &mut [Event]) -> Vec<Heading> {
    let mut headings: Vec<Heading> = Vec::new();
    let mut rest = events;

    while let [event, following @ ..] = rest {
        if let Event::Start(Tag::Heading { id, level, .. }) = event {
            let text = text_of_heading(following);
            let mut anchor = anchor_of(&text);
            let namesakes = headings.iter().filter(|other| other.text == text).count();
            if namesakes > 0 {
                anchor = format!("{anchor}-{namesakes}");
            }

            *id = Some(anchor.clone().into());
            headings.push(Heading {
                id: anchor,
                text,
                level: *level,
            });
        }
        rest = following;
    }
    headings
}

fn text_of_heading(events: &[Event]) -> String {
    let is_inside = |event: &&Event| !matches!(event, Event::End(TagEnd::Heading(_)));
    let inside = events.iter().take_while(is_inside);
    let pieces = inside.filter_map(|event| match event {
        Event::Text(text) | Event::Code(text) => Some(&**text),
        _ => None,
    });
    pieces.collect()
}

fn anchor_of(heading: &str) -> String {
    let mut anchor = heading.to_lowercase().replace(' ', "-");
    anchor.retain(|letter| letter.is_alphanumeric() || matches!(letter, '-' | '_'));
    anchor
}

/// Points links and pictures at the server, and leaves out what its pages may not contain.
fn for_the_server(events: Vec<Event>) -> Vec<Event> {
    let mut kept = Vec::new();
    let mut is_link_dropped = false;

    for mut event in events {
        match &mut event {
            Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                let Some(address) = address_of(dest_url) else {
                    is_link_dropped = true;
                    continue;
                };
                *dest_url = address.into();
            }
            Event::End(TagEnd::Link | TagEnd::Image) if is_link_dropped => {
                is_link_dropped = false;
                continue;
            }
            // An alignment would be an inline style, which the content security policy forbids.
            Event::Start(Tag::Table(columns)) => columns.fill(Alignment::None),
            Event::Html(text) | Event::InlineHtml(text) => event = Event::Text(text.clone()),
            _ => {}
        }
        kept.push(event);
    }
    kept
}

/// Where a link of the Markdown leads on the server. A file that is not served has no address.
fn address_of(link: &str) -> Option<String> {
    if link.starts_with('#') || link.contains("://") {
        return Some(link.into());
    }

    let (path, fragment) = link.split_at(link.find('#').unwrap_or(link.len()));
    let file = path.rsplit('/').next()?;
    match file.rsplit_once('.')? {
        (name, "md") => Some(format!("/manual/{}{fragment}", name.to_lowercase())),
        (_, "png") => Some(format!("/manual/{file}")),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values_of<'a>(attribute: &str, html: &'a str) -> Vec<&'a str> {
        let start = format!(" {attribute}=\"");
        let pieces = html.split(&start).skip(1);
        pieces.filter_map(|it| it.split('"').next()).collect()
    }

    #[test]
    fn every_link_and_picture_of_the_manual_leads_somewhere() {
        for (name, chapter) in CHAPTERS.iter() {
            for source in values_of("src", &chapter.html) {
                let file = source.trim_start_matches("/manual/");
                assert!(picture(file).is_some(), "{name} shows {source}");
            }

            let links = values_of("href", &chapter.html).into_iter();
            for link in links.filter(|link| !link.contains("://")) {
                let (path, id) = link.split_once('#').unwrap_or((link, ""));
                let target = Chapter::named(path.strip_prefix("/manual/").unwrap_or(name));
                let has_heading = |it: &Chapter| it.headings.iter().any(|it| it.id == id);
                let exists = target.is_some_and(|it| id.is_empty() || has_heading(it));
                assert!(exists, "{name} links to {link}");
            }
        }
    }

    #[test]
    fn markup_stays_text_and_a_file_that_is_not_served_is_no_link() {
        let chapter =
            Chapter::of("# A `b`, c\n\nSee <b>[it](../debian) and [this](../README.md#x).");

        assert_eq!(
            chapter.html,
            "<h1 id=\"a-b-c\">A <code>b</code>, c</h1>\n\
             <p>See &lt;b&gt;it and <a href=\"/manual/readme#x\">this</a>.</p>\n"
        );
    }
}
