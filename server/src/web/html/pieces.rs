//! The small pieces of markup that pages are made of, each with its template.

use askama::Template;

use super::{Html, Tone};

#[derive(Template)]
#[template(path = "pieces/text.html")]
struct TextPiece<'a> {
    text: &'a str,
}

pub fn text(text: &str) -> Html {
    Html::of(TextPiece { text })
}

#[derive(Template)]
#[template(path = "pieces/muted.html")]
struct MutedPiece<'a> {
    text: &'a str,
}

pub fn muted(text: &str) -> Html {
    Html::of(MutedPiece { text })
}

#[derive(Template)]
#[template(path = "pieces/strong.html")]
struct StrongPiece<'a> {
    text: &'a str,
}

pub fn strong(text: &str) -> Html {
    Html::of(StrongPiece { text })
}

#[derive(Template)]
#[template(path = "pieces/code.html")]
struct CodePiece<'a> {
    text: &'a str,
}

pub fn code(text: &str) -> Html {
    Html::of(CodePiece { text })
}

#[derive(Template)]
#[template(path = "pieces/paragraph.html")]
struct ParagraphPiece<'a> {
    text: &'a str,
}

pub fn paragraph(text: &str) -> Html {
    Html::of(ParagraphPiece { text })
}

#[derive(Template)]
#[template(path = "pieces/link.html")]
struct LinkPiece<'a> {
    text: &'a str,
    href: &'a str,
}

pub fn link(text: &str, href: &str) -> Html {
    Html::of(LinkPiece { text, href })
}

#[derive(Template)]
#[template(path = "pieces/button.html")]
struct ButtonPiece<'a> {
    text: &'a str,
    href: &'a str,
}

pub fn button(text: &str, href: &str) -> Html {
    Html::of(ButtonPiece { text, href })
}

#[derive(Template)]
#[template(path = "pieces/primary.html")]
struct PrimaryPiece<'a> {
    text: &'a str,
    href: &'a str,
}

pub fn primary(text: &str, href: &str) -> Html {
    Html::of(PrimaryPiece { text, href })
}

#[derive(Template)]
#[template(path = "pieces/badge.html")]
struct BadgePiece<'a> {
    tone: Tone,
    text: &'a str,
}

pub fn badge(tone: Tone, text: &str) -> Html {
    Html::of(BadgePiece { tone, text })
}

#[derive(Template)]
#[template(path = "pieces/action.html")]
struct ActionPiece<'a> {
    text: &'a str,
    about: &'a str,
    href: &'a str,
}

/// A link in a table's row, which tells a screen reader what it is about.
pub fn action(text: &str, about: &str, href: &str) -> Html {
    Html::of(ActionPiece { text, about, href })
}

#[derive(Template)]
#[template(path = "pieces/stacked.html")]
struct StackedPiece<'a> {
    first: &'a Html,
    second: &'a Html,
}

pub fn stacked(first: &Html, second: &Html) -> Html {
    Html::of(StackedPiece { first, second })
}

#[derive(Template)]
#[template(path = "pieces/row.html")]
struct RowPiece<'a> {
    pieces: &'a [Html],
}

pub fn row(pieces: &[Html]) -> Html {
    Html::of(RowPiece { pieces })
}

#[derive(Template)]
#[template(path = "pieces/columns.html")]
struct ColumnsPiece<'a> {
    pieces: &'a [Html],
}

pub fn columns(pieces: &[Html]) -> Html {
    Html::of(ColumnsPiece { pieces })
}

#[derive(Template)]
#[template(path = "pieces/split.html")]
struct SplitPiece<'a> {
    question: &'a Html,
    answer: &'a Html,
}

pub fn split(question: &Html, answer: &Html) -> Html {
    Html::of(SplitPiece { question, answer })
}

#[derive(Template)]
#[template(path = "pieces/bullets.html")]
struct BulletsPiece<'a> {
    items: &'a [Html],
}

pub fn bullets(items: &[Html]) -> Html {
    Html::of(BulletsPiece { items })
}

#[derive(Template)]
#[template(path = "pieces/card.html")]
struct CardPiece<'a> {
    title: &'a str,
    body: &'a Html,
}

pub fn card(title: &str, body: &Html) -> Html {
    Html::of(CardPiece { title, body })
}

#[derive(Template)]
#[template(path = "pieces/section.html")]
struct SectionPiece<'a> {
    title: &'a str,
    body: &'a Html,
}

pub fn section(title: &str, body: &Html) -> Html {
    Html::of(SectionPiece { title, body })
}

#[derive(Template)]
#[template(path = "pieces/notice.html")]
struct NoticePiece<'a> {
    tone: Tone,
    title: &'a str,
    body: &'a Html,
}

pub fn notice(tone: Tone, title: &str, body: &Html) -> Html {
    Html::of(NoticePiece { tone, title, body })
}

#[derive(Template)]
#[template(path = "pieces/empty.html")]
struct EmptyPiece<'a> {
    title: &'a str,
    advice: &'a str,
    next: &'a Html,
}

pub fn empty(title: &str, advice: &str, next: &Html) -> Html {
    Html::of(EmptyPiece {
        title,
        advice,
        next,
    })
}

#[derive(Template)]
#[template(path = "pieces/facts.html")]
struct FactsPiece<'a> {
    pairs: &'a [(&'a str, Html)],
}

pub fn facts(pairs: &[(&str, Html)]) -> Html {
    Html::of(FactsPiece { pairs })
}

#[derive(Template)]
#[template(path = "parts/stats.html")]
struct StatsPiece<'a> {
    figures: &'a [(String, &'a str, String)],
}

/// Each is a figure, what it counts, and where it leads, if anywhere.
pub fn stats(figures: &[(String, &str, String)]) -> Html {
    Html::of(StatsPiece { figures })
}

#[derive(Template)]
#[template(path = "parts/tabs.html")]
struct TabsPiece<'a> {
    name: &'a str,
    tabs: &'a [(String, String, bool)],
}

/// Each is its text, its address, and whether it is the current one.
pub fn tabs(name: &str, tabs: &[(String, String, bool)]) -> Html {
    Html::of(TabsPiece { name, tabs })
}

#[derive(Template)]
#[template(path = "parts/listing.html")]
struct ListingPiece<'a> {
    title: &'a str,
    about: &'a str,
    text: &'a str,
    source: Option<&'a str>,
    is_open: bool,
}

/// With `source`, the text shown may be only the start of that file.
pub fn listing(title: &str, about: &str, text: &str, source: Option<&str>, is_open: bool) -> Html {
    Html::of(ListingPiece {
        title,
        about,
        text,
        source,
        is_open,
    })
}

#[derive(Template)]
#[template(path = "parts/steps.html")]
struct StepsPiece<'a> {
    steps: &'a [(&'a str, String, &'a str)],
}

/// Each is a title, its address, and why one would go there.
pub fn steps(steps: &[(&str, String, &str)]) -> Html {
    Html::of(StepsPiece { steps })
}

#[derive(Template)]
#[template(path = "parts/grid.html")]
struct GridPiece<'a> {
    titles: &'a [&'a str],
    rows: &'a [Vec<Html>],
}

pub fn grid(titles: &[&str], rows: &[Vec<Html>]) -> Html {
    Html::of(GridPiece { titles, rows })
}

#[derive(Template)]
#[template(path = "pieces/stamp.html")]
struct StampPiece<'a> {
    exact: &'a str,
    readable: &'a str,
}

pub fn stamp(exact: &str, readable: &str) -> Html {
    Html::of(StampPiece { exact, readable })
}
