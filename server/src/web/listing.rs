//! Tables that can be searched, sorted and paged.

use askama::Template;

use super::{
    form::{Control, Field, Form, Style},
    html::{self, Html},
    visit::Visit,
};
use crate::{
    lattice::ObjectLabel,
    text::{Key, Name},
};

const PAGE_SIZE: usize = 50;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Order {
    Number(i64),
    Text(Key),
    Label(ObjectLabel),
}

pub fn by_text(text: &str) -> Order {
    Order::Text(Key::of(text))
}

type Getter<'a, T, R> = Box<dyn Fn(&T) -> R + 'a>;

struct Column<'a, T> {
    title: &'static str,
    cell: Getter<'a, T, Html>,
    order: Option<Getter<'a, T, Order>>,
}

pub struct Listing<'a, T> {
    visit: &'a Visit,
    items: Vec<T>,
    columns: Vec<Column<'a, T>>,
    selection: Option<(Selection, Getter<'a, T, Name>)>,
    filters: Vec<Field>,
}

/// What the ticked rows are sent to.
pub struct Selection {
    pub verb: &'static str,
    pub action: String,
}

pub struct Heading {
    title: &'static str,
    href: Option<String>,
    sort: &'static str,
}

#[derive(Template)]
#[template(path = "parts/table.html")]
pub struct HtmlTable {
    headings: Vec<Heading>,
    rows: Vec<(Name, Vec<Html>)>,
    selection: Option<Selection>,
    csrf_token: String,
    pager: Html,
}

#[derive(Template)]
#[template(path = "parts/pager.html")]
struct PagerPiece<'a> {
    summary: &'a str,
    links: &'a [(&'a str, Option<String>)],
}

pub fn pager(summary: &str, links: &[(&str, Option<String>)]) -> Html {
    Html::of(PagerPiece { summary, links })
}

/// For lists that are paged by a cursor, which only goes forward.
pub fn cursor_pager(visit: &Visit, next: Option<&str>) -> Html {
    let links = [
        (
            "First page",
            visit.has("cursor").then(|| visit.here(&[("cursor", "")])),
        ),
        ("Next", next.map(|cursor| visit.here(&[("cursor", cursor)]))),
    ];
    pager("", &links).when(links.iter().any(|(_, href)| href.is_some()))
}

pub fn search_field() -> Field {
    Field::new("search", "Search", Control::Input("search"))
}

impl HtmlTable {
    pub fn plain(
        visit: &Visit,
        titles: &[&'static str],
        rows: Vec<(Name, Vec<Html>)>,
        selection: Option<Selection>,
        pager: Html,
    ) -> Html {
        let headings = titles
            .iter()
            .map(|title| Heading {
                title,
                href: None,
                sort: "",
            })
            .collect();
        Html::of(Self {
            headings,
            rows,
            selection,
            csrf_token: visit.csrf_token(),
            pager,
        })
    }
}

impl<'a, T> Listing<'a, T> {
    /// `items` are already searched, and in their usual order.
    pub fn new(visit: &'a Visit, items: impl IntoIterator<Item = T>) -> Self {
        Self {
            visit,
            items: items.into_iter().collect(),
            columns: Vec::new(),
            selection: None,
            filters: vec![search_field()],
        }
    }

    pub fn column(mut self, title: &'static str, cell: impl Fn(&T) -> Html + 'a) -> Self {
        self.columns.push(Column {
            title,
            cell: Box::new(cell),
            order: None,
        });
        self
    }

    /// Makes the last column sortable.
    pub fn sorted(mut self, order: impl Fn(&T) -> Order + 'a) -> Self {
        if let Some(column) = self.columns.last_mut() {
            column.order = Some(Box::new(order));
        }
        self
    }

    /// Keeps the last column only if it is wanted.
    pub fn only_if(mut self, is_wanted: bool) -> Self {
        self.columns
            .truncate(self.columns.len() - usize::from(!is_wanted));
        self
    }

    pub fn selectable(self, selection: Option<Selection>, name: impl Fn(&T) -> Name + 'a) -> Self {
        Self {
            selection: selection.map(|selection| (selection, Box::new(name) as Getter<T, Name>)),
            ..self
        }
    }

    pub fn filter(mut self, field: Field) -> Self {
        self.filters.push(field);
        self
    }

    /// `empty` says what to do if there is nothing at all.
    pub fn html(mut self, empty: Html) -> Html {
        let visit = self.visit;
        let is_filtered = self
            .filters
            .iter()
            .any(|field| visit.has(&field.name) && !matches!(field.control, Control::Hidden));
        if self.items.is_empty() && !is_filtered {
            return empty;
        }

        let kept = ["sort", "reverse"].map(|name| Field::hidden(name, [""; 0]));
        let filters = Form::get(
            visit,
            "Search",
            Style::Filter,
            self.filters.into_iter().chain(kept),
        )
        .html();
        if self.items.is_empty() {
            return html::join([
                filters,
                html::empty("Nothing matches", "Try a shorter search.", &Html::default()),
            ]);
        }

        let sort = visit.get("sort");
        let is_reversed = visit.has("reverse");
        if let Some(order) = self
            .columns
            .iter()
            .find(|column| column.title == sort)
            .and_then(|column| column.order.as_ref())
        {
            self.items.sort_by_cached_key(order);
        }

        if is_reversed {
            self.items.reverse();
        }

        let heading = |column: &Column<T>| {
            let is_sorted = column.title == sort;
            let href = visit.here(&[
                ("sort", column.title),
                (
                    "reverse",
                    if is_sorted && !is_reversed { "yes" } else { "" },
                ),
                ("page", ""),
            ]);
            let sort = if !is_sorted {
                ""
            } else if is_reversed {
                "descending"
            } else {
                "ascending"
            };
            Heading {
                title: column.title,
                href: column.order.as_ref().map(|_| href),
                sort,
            }
        };

        let total = self.items.len();
        let pages = self.items.len().div_ceil(PAGE_SIZE);
        let page = visit.get("page").parse().unwrap_or(1).clamp(1, pages);
        let start = (page - 1) * PAGE_SIZE;
        let end = total.min(page * PAGE_SIZE);
        let to = |page: usize| {
            (1..=pages)
                .contains(&page)
                .then(|| visit.here(&[("page", &page.to_string())]))
        };

        let summary = format!(
            "{} to {} of {}",
            html::number(start + 1),
            html::number(end),
            html::number(total)
        );

        let (selection, name) = self.selection.unzip();
        let row = |item| {
            (
                name.as_ref().map(|name| name(item)).unwrap_or_default(),
                self.columns
                    .iter()
                    .map(|column| (column.cell)(item))
                    .collect(),
            )
        };

        let table = HtmlTable {
            headings: self.columns.iter().map(heading).collect(),
            rows: self.items[start..end].iter().map(row).collect(),
            selection,
            csrf_token: visit.csrf_token(),
            pager: pager(
                &summary,
                &[("Previous", to(page - 1)), ("Next", to(page + 1))],
            )
            .when(pages > 1),
        };
        html::join([filters, Html::of(table)])
    }
}
