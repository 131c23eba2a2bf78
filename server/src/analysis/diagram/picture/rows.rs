//! Where the boxes stand: in rows, the rows in bands, and the exempt boxes in a column apart.

use std::cmp::Ordering;

use super::{
    MARGIN,
    card::Card,
    shapes::{self, Rect, Shape, at},
    text::STRONG,
};
use crate::lattice::layout::Layout;

const BAND_PADDING: f64 = 14.0;
const BAND_GAP: f64 = 4.0;
const CAPTION_HEIGHT: f64 = 22.0;
const MAX_CAPTION: f64 = 200.0;
const ROW_GAP: f64 = 46.0;
/// The gap between two rows where a crossing's names stand.
const NAMED_GAP: f64 = 64.0;
/// A narrower picture would have no room for its legend.
pub const MIN_WIDTH: f64 = 480.0;
const EXEMPT: &str = "Outside the order";

#[derive(Clone, Copy, Default)]
pub struct Row {
    pub top: f64,
    pub bottom: f64,
}

#[derive(Default)]
pub struct Placement {
    /// Each node's box.
    pub frames: Vec<Rect>,
    /// The row of each node that is not exempt.
    pub row_of: Vec<usize>,
    /// From the bottom up.
    pub rows: Vec<Row>,
    /// The x in the picture of the layout's left edge.
    pub left: f64,
    pub is_flat: bool,
    pub width: f64,
    pub bottom: f64,
    /// The bands, with their captions.
    pub background: Vec<Shape>,
}

/// What is to be placed.
pub struct Plan<'a> {
    /// The cards in the order come first, and then the exempt ones.
    pub cards: &'a [Card<'a>],
    pub box_width: f64,
    pub layout: &'a Layout,
    /// The pairs of nodes that a dashed arrow joins.
    pub detours: &'a [(usize, usize)],
    /// The width that the layout was given.
    pub room: f64,
}

/// The width that the column of these exempt boxes takes.
pub fn width_apart(exempt: &[Card]) -> f64 {
    let widest = exempt.iter().map(Card::width).reduce(f64::max);
    widest.map_or(0.0, |width| {
        width.max(STRONG.width(EXEMPT)) + 2.0 * BAND_PADDING + BAND_GAP
    })
}

impl Plan<'_> {
    /// Places everything from `top` downwards.
    pub fn place(&self, top: f64) -> Placement {
        let layout = self.layout;
        let ordered = &self.cards[..layout.nodes.len()];
        let caption_width =
            |card: &Card| STRONG.width(&card.node.words.level.name).min(MAX_CAPTION);
        let captions = ordered.iter().map(caption_width).fold(0.0, f64::max);

        // Captions stand beside the boxes if there is room, and otherwise above them.
        let fits_beside = captions + BAND_PADDING + layout.width <= self.room;
        let gutter = if fits_beside && captions > 0.0 {
            captions + BAND_PADDING
        } else {
            0.0
        };
        let span = (gutter + layout.width).max(MIN_WIDTH);
        let mut placement = Placement {
            row_of: layout.nodes.iter().map(|(row, _)| *row).collect(),
            left: MARGIN + BAND_PADDING + ((span - layout.width) / 2.0).max(gutter),
            is_flat: layout.is_flat,
            ..Placement::default()
        };
        let band_width = span + 2.0 * BAND_PADDING;
        self.stack(
            &mut placement,
            top,
            band_width,
            !fits_beside && captions > 0.0,
        );

        for (row, x) in &layout.nodes {
            let Row { top, bottom } = placement.rows[*row];
            let left = placement.left + x - self.box_width / 2.0;
            placement
                .frames
                .push(Rect::new(left, top, self.box_width, bottom - top));
        }
        placement.width = (MARGIN + band_width + MARGIN).round();
        self.set_apart(&mut placement, top);
        placement
    }

    fn cards_in(&self, row: usize) -> impl Iterator<Item = &Card<'_>> {
        let cards = self.cards.iter().zip(&self.layout.nodes);
        cards
            .filter(move |(_, place)| place.0 == row)
            .map(|(card, _)| card)
    }

    /// The name of a row's band. `None` if there is no such row.
    fn band_of(&self, row: usize) -> Option<&str> {
        Some(&self.cards_in(row).next()?.node.words.level.name)
    }

    /// Whether a dashed arrow sets out into the gap above a row, where its names then stand.
    fn has_crossing_above(&self, row: usize) -> bool {
        self.detours.iter().any(|(from, to)| {
            let (from, to) = (self.layout.nodes[*from].0, self.layout.nodes[*to].0);
            match from.cmp(&to) {
                Ordering::Less => from == row,
                Ordering::Equal => from == row && !self.layout.is_flat,
                Ordering::Greater => from == row + 1,
            }
        })
    }

    /// Gives the rows their heights, from the top down, and draws a band behind each level.
    fn stack(&self, placement: &mut Placement, top: f64, width: f64, has_captions_above: bool) {
        let count = placement.row_of.iter().max().map_or(0, |row| row + 1);
        let gap_above = |row| {
            if self.has_crossing_above(row) {
                NAMED_GAP
            } else {
                ROW_GAP
            }
        };
        placement.rows = vec![Row::default(); count];
        let mut bands = Vec::new();
        let mut y = top;
        let mut band_top = top;

        for row in (0..count).rev() {
            let band = self.band_of(row);
            let is_topmost = row + 1 == count;
            y += match is_topmost {
                true => {
                    BAND_PADDING
                        + if self.has_crossing_above(row) {
                            ROW_GAP
                        } else {
                            0.0
                        }
                }
                false => gap_above(row),
            };
            if has_captions_above && self.band_of(row + 1) != band {
                y += if is_topmost {
                    CAPTION_HEIGHT
                } else {
                    CAPTION_HEIGHT / 2.0
                };
            }
            let bottom = y + self.cards_in(row).map(Card::height).fold(0.0, f64::max);
            placement.rows[row] = Row { top: y, bottom };
            y = bottom;

            if row == 0 || self.band_of(row - 1) != band {
                let below = if row == 0 {
                    BAND_PADDING
                } else {
                    (gap_above(row - 1) - BAND_GAP) / 2.0
                };
                let area = Rect::new(MARGIN, band_top, width, y + below - band_top);
                bands.push((area, band.unwrap_or_default()));
                band_top = area.bottom() + BAND_GAP;
            }
        }

        placement.bottom = y + BAND_PADDING;
        for (index, (area, name)) in bands.into_iter().enumerate() {
            let paint = if index % 2 == 0 {
                shapes::DARK_BAND
            } else {
                shapes::BAND
            };
            placement.background.extend(captioned(paint, area, name));
        }
    }

    /// Stacks the exempt boxes in a column on the right.
    fn set_apart(&self, placement: &mut Placement, top: f64) {
        let exempt = &self.cards[self.layout.nodes.len()..];
        if exempt.is_empty() {
            return;
        }

        let left = placement.width - MARGIN + BAND_GAP;
        let width = width_apart(exempt) - BAND_GAP;
        let box_width = width - 2.0 * BAND_PADDING;
        let mut y = top + BAND_PADDING + CAPTION_HEIGHT;
        for card in exempt {
            let frame = Rect::new(left + BAND_PADDING, y, box_width, card.height());
            placement.frames.push(frame);
            y = frame.bottom() + BAND_PADDING;
        }

        placement.bottom = placement.bottom.max(y);
        let area = Rect::new(left, top, width, placement.bottom - top);
        placement
            .background
            .extend(captioned(shapes::APART, area, EXEMPT));
        placement.width = area.right() + MARGIN;
    }
}

fn captioned(paint: shapes::Paint, area: Rect, name: &str) -> Vec<Shape> {
    let start = at(area.x + BAND_PADDING, area.y + 21.0);
    let mut band = vec![Shape::Rect(paint, area)];
    if !name.is_empty() {
        band.push(Shape::Text(
            shapes::CAPTION,
            start,
            STRONG.clip(name, MAX_CAPTION),
        ));
    }
    band
}
