//! The wall at a glance: how each class is staffed, and who is on which side within a class.

use super::prelude::*;
use crate::{
    analysis::sides::{self, Side, Staffing},
    policy::records::class::Class,
};

const MAX_TILES: usize = 600;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/map", get(map))
        .route("/classes/show", get(class))
}

pub struct Tile<'a> {
    pub class: &'a Class,
    pub staffing: Staffing,
    /// In per cent of the active people.
    pub engaged_share: f64,
    pub bound_share: f64,
}

impl<'a> Tile<'a> {
    fn of(class: &'a Class, staffing: Staffing) -> Self {
        let people = (staffing.engaged + staffing.bound + staffing.free).max(1) as f64;
        let share = |count: usize| (count as f64 * 100.0 / people).ceil();
        Self {
            class,
            engaged_share: share(staffing.engaged),
            bound_share: share(staffing.bound),
            staffing,
        }
    }
}

/// The first tiles of the classes that a listing finds.
pub struct WallMap<'a> {
    pub tiles: Vec<Tile<'a>>,
    pub total: usize,
}

impl<'a> WallMap<'a> {
    pub async fn of(page: &'a OrgPage, listing: &Listing) -> Result<Self> {
        let staffing = page
            .tenant
            .run(Work::Analysis, || Ok(sides::staffing(&page.org, page.now)))
            .await?;
        let classes = page.org.finder(&listing.search).classes();
        let staffing_of = |class: &Class| staffing.get(&class.id).copied().unwrap_or_default();

        let mut tiles: Vec<_> = classes
            .map(|class| Tile::of(class, staffing_of(class)))
            .collect();
        if listing.sort != "name" {
            tiles
                .sort_by_key(|tile| (tile.staffing.free, std::cmp::Reverse(tile.staffing.engaged)));
        }
        let total = tiles.len();
        tiles.truncate(MAX_TILES);
        Ok(Self { tiles, total })
    }
}

#[derive(Template)]
#[template(path = "classes/map.html", blocks = ["title"])]
struct Map<'a> {
    page: &'a OrgPage,
    listing: &'a Listing,
    map: WallMap<'a>,
}

async fn map(PeopleReader(page): PeopleReader, Query(listing): Query<Listing>) -> PageResult {
    show(Map {
        page: &page,
        listing: &listing,
        map: WallMap::of(&page, &listing).await?,
    })
}

#[derive(Template)]
#[template(path = "classes/show.html", blocks = ["title"])]
struct ShowClass<'a> {
    page: &'a OrgPage,
    tile: Tile<'a>,
    table: Table<Side>,
}

async fn class(
    PeopleReader(page): PeopleReader,
    Query(Named { of }): Query<Named>,
    Query(listing): Query<Listing>,
) -> PageResult {
    let class = page
        .org
        .classes
        .named(&of)
        .ok_or_else(|| Error::not_found("class", &of))?;
    let (staffing, mut sides) = page
        .tenant
        .run(Work::Analysis, || {
            Ok(sides::of_class(&page.org, class.id, page.now))
        })
        .await?;

    let wanted = listing.wanted();
    sides.retain(|side| {
        let mut names = side.engaged.iter().chain(&side.bound).chain([&side.client]);
        names.any(|name| wanted.finds_in([name.as_str(), &page.org.shown_name(name)]))
    });
    show(ShowClass {
        page: &page,
        tile: Tile::of(class, staffing),
        table: listing.table(sides, |side| side),
    })
}
