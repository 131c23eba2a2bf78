//! Layered drawing of a Hasse diagram: rows that fit a width, lanes for edges that skip a row,
//! barycentre sweeps against crossings, then boxes pulled towards their neighbours.

use std::{cmp::Reverse, collections::BTreeMap};

pub const BOX_GAP: f64 = 18.0;
/// The gap between the boxes of a chain that lies flat. It holds an arrow and a name.
pub const FLAT_GAP: f64 = 110.0;
const LANE_GAP: f64 = 10.0;
const SWEEPS: usize = 24;
/// Sweeps get stuck, so a diagram is tried from several orders: this number divided by its slots.
const EFFORT: usize = 1500;
const MAX_STARTS: usize = 24;

/// What is to be laid out. A node is numbered after all the nodes that lie below it.
#[derive(Clone, Copy)]
pub struct Graph<'a> {
    /// Each node's band, counted from the bottom. No edge leads to a lower band.
    pub bands: &'a [usize],
    /// Sorted `(lower, upper)` pairs, as `hasse::covers` gives them.
    pub edges: &'a [(usize, usize)],
    /// Further pairs that need a way between the boxes, but do not order them.
    pub detours: &'a [(usize, usize)],
    /// Whether each band may be one row, from left to right, if every band is a chain.
    pub may_lie_flat: bool,
}

pub struct Layout {
    /// Each node's row, counted from the bottom, and the x of its centre.
    pub nodes: Vec<(usize, f64)>,
    /// For each edge and then each detour, its x in each row that it passes, from the bottom up.
    pub lanes: Vec<Vec<f64>>,
    pub width: f64,
    pub is_flat: bool,
}

/// A node's place in a row, or that of an edge which passes through it.
#[derive(Default)]
struct Slot {
    layer: usize,
    /// Zero for a lane.
    width: f64,
    below: Vec<usize>,
    above: Vec<usize>,
}

impl Graph<'_> {
    fn members(&self) -> Vec<Vec<usize>> {
        let mut members: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (node, band) in self.bands.iter().enumerate() {
            members.entry(*band).or_default().push(node);
        }
        members.into_values().collect()
    }

    /// The bands as rows, if each is a chain that fits the room.
    fn flat_rows(&self, box_width: f64, room: f64) -> Option<Vec<Vec<usize>>> {
        let is_edge = |pair: &[usize]| self.edges.binary_search(&(pair[0], pair[1])).is_ok();
        let fits = |band: &Vec<usize>| {
            let width = band.len() as f64 * (box_width + FLAT_GAP) - FLAT_GAP;
            width <= room && band.windows(2).all(is_edge)
        };
        let bands = self.members();
        (self.may_lie_flat && bands.len() > 1 && bands.iter().all(fits)).then_some(bands)
    }

    /// Fills rows from the bottom up. A node that does not fit waits for the next row.
    fn stacked_rows(&self, box_width: f64, room: f64) -> Vec<Vec<usize>> {
        let count = self.bands.len();
        let mut uppers = vec![Vec::new(); count];
        let mut unplaced_lowers = vec![0; count];
        let mut chain_above = vec![0; count];
        for &(lower, upper) in self.edges.iter().rev() {
            uppers[lower].push(upper);
            unplaced_lowers[upper] += 1;
            chain_above[lower] = chain_above[lower].max(chain_above[upper] + 1);
        }

        let mut rows: Vec<Vec<usize>> = Vec::new();
        let mut is_placed = vec![false; count];
        for mut waiting in self.members() {
            // Others wait for the nodes under the longest chains, so those go first.
            waiting.sort_by_key(|node| Reverse(chain_above[*node]));
            while !waiting.is_empty() {
                let needs_lane = |node: &usize| {
                    is_placed[*node] && uppers[*node].iter().any(|upper| !is_placed[*upper])
                };
                let lanes = (0..count).filter(needs_lane).count() + self.detours.len() / 2;
                let free = (room - lanes as f64 * LANE_GAP).max(room / 2.0);
                let most = ((free + BOX_GAP) / (box_width + BOX_GAP)).max(1.0) as usize;

                let mut row = waiting.clone();
                row.retain(|node| unplaced_lowers[*node] == 0);
                // The last ten boxes of a band look better as five and five than as nine and one.
                let even = row.len().div_ceil(row.len().div_ceil(most));
                row.truncate(if row.len() == waiting.len() {
                    even
                } else {
                    most
                });
                for &node in &row {
                    is_placed[node] = true;
                    for &upper in &uppers[node] {
                        unplaced_lowers[upper] -= 1;
                    }
                }
                waiting.retain(|node| !is_placed[*node]);
                rows.push(row);
            }
        }
        rows
    }

    /// The widest that the boxes can be if no row is to be broken in two.
    pub fn widest_box(&self, room: f64) -> f64 {
        let (rows, gap) = match self.flat_rows(0.0, room / 3.0) {
            Some(rows) => (rows, FLAT_GAP),
            None => (self.stacked_rows(0.0, f64::MAX), BOX_GAP + 2.0 * LANE_GAP),
        };
        let most = rows.iter().map(Vec::len).max().unwrap_or(1);
        (room + gap) / most as f64 - gap
    }

    /// Lays out boxes of one width, within `room` unless there are too many lanes for that.
    pub fn arrange(&self, box_width: f64, room: f64) -> Layout {
        let flat = self.flat_rows(box_width, room);
        let is_flat = flat.is_some();
        let mut rows = flat.unwrap_or_else(|| self.stacked_rows(box_width, room));

        let boxes = self.bands.iter().map(|_| Slot {
            width: box_width,
            ..Slot::default()
        });
        let mut slots: Vec<_> = boxes.collect();
        for (layer, row) in rows.iter().enumerate() {
            for &node in row {
                slots[node].layer = layer;
            }
        }

        // The edges from one node share a lane, as branches share a trunk.
        let mut trunks = vec![Vec::new(); slots.len()];
        let mut lanes = Vec::new();
        for &edge in self.edges {
            lanes.push(connect(&mut slots, edge, &mut trunks[edge.0]));
        }
        for &detour in self.detours {
            lanes.push(connect(&mut slots, detour, &mut Vec::new()));
        }
        for (index, slot) in slots.iter().enumerate().skip(self.bands.len()) {
            // A trunk starts in the middle of its row, from where its branches are shortest.
            let row = &mut rows[slot.layer];
            row.insert(if is_flat { row.len() } else { row.len() / 2 }, index);
        }

        // A flat chain keeps its order, and its lanes pass on the right.
        if !is_flat {
            let starts = (EFFORT / slots.len().max(1)).clamp(1, MAX_STARTS);
            let attempts = (0..starts).map(|start| untangle(&slots, shuffled(&rows, start)));
            let best = attempts.min_by_key(|(crossings, _)| *crossings);
            rows = best.map(|(_, rows)| rows).unwrap_or_default();
        }

        let spacing = Spacing {
            box_gap: if is_flat { FLAT_GAP } else { BOX_GAP },
            room,
        };
        let x = place(&slots, &rows, spacing);
        let sides = |sign: f64| {
            let side = move |(slot, x): (&Slot, &f64)| x + sign * slot.width / 2.0;
            slots.iter().zip(&x).map(side)
        };
        let left = sides(-1.0).reduce(f64::min).unwrap_or(0.0);
        let x_of = |slot: usize| x[slot] - left;

        Layout {
            nodes: (0..self.bands.len())
                .map(|node| (slots[node].layer, x_of(node)))
                .collect(),
            lanes: lanes
                .into_iter()
                .map(|lane| lane.into_iter().map(x_of).collect())
                .collect(),
            width: sides(1.0).reduce(f64::max).unwrap_or(0.0) - left,
            is_flat,
        }
    }
}

/// Joins two slots through an empty slot in each row between them, and returns those slots.
/// `trunk` has the empty slots that may be used again, and grows if it is too short.
fn connect(slots: &mut Vec<Slot>, ends: (usize, usize), trunk: &mut Vec<usize>) -> Vec<usize> {
    let (lower, upper) = match slots[ends.0].layer <= slots[ends.1].layer {
        true => ends,
        false => (ends.1, ends.0),
    };
    let (bottom, top) = (slots[lower].layer, slots[upper].layer);
    if bottom == top {
        return Vec::new();
    }

    for layer in bottom + 1 + trunk.len()..top {
        trunk.push(slots.len());
        slots.push(Slot {
            layer,
            ..Slot::default()
        });
    }

    let lane = trunk[..top - bottom - 1].to_vec();
    let mut previous = lower;
    for &next in lane.iter().chain([&upper]) {
        if !slots[previous].above.contains(&next) {
            slots[previous].above.push(next);
            slots[next].below.push(previous);
        }
        previous = next;
    }
    lane
}

fn mean<'a>(neighbours: impl IntoIterator<Item = &'a usize>, values: &[f64]) -> Option<f64> {
    let (count, sum) = neighbours
        .into_iter()
        .fold((0.0, 0.0), |(n, sum), &slot| (n + 1.0, sum + values[slot]));
    (count > 0.0).then(|| sum / count)
}

/// Shuffles each row, always alike for the same `start`, so that a diagram is drawn alike too.
fn shuffled(rows: &[Vec<usize>], start: usize) -> Vec<Vec<usize>> {
    let mut rows = rows.to_vec();
    for row in rows.iter_mut() {
        row.sort_by_key(|slot| (slot + 1) * start * 7919 % 101);
    }
    rows
}

/// Reorders the rows to reduce crossings. Returns the fewest crossings reached, and that order.
fn untangle(slots: &[Slot], mut rows: Vec<Vec<usize>>) -> (usize, Vec<Vec<usize>>) {
    let mut rank = vec![0.0; slots.len()];
    let number = |row: &[usize], rank: &mut [f64]| {
        for (position, &slot) in row.iter().enumerate() {
            rank[slot] = position as f64;
        }
    };
    for row in rows.iter() {
        number(row, &mut rank);
    }

    let mut best = (crossings(slots, &rows, &rank), rows.clone());
    for sweep in 0..SWEEPS {
        let upwards = sweep % 2 == 0;
        for step in 0..rows.len() {
            let layer = if upwards { step } else { rows.len() - 1 - step };
            let pull = |slot: usize| {
                let side = if upwards {
                    &slots[slot].below
                } else {
                    &slots[slot].above
                };
                (mean(side, &rank).unwrap_or(rank[slot]) * 1024.0) as i64
            };
            rows[layer].sort_by_cached_key(|&slot| pull(slot));
            number(&rows[layer], &mut rank);
        }

        let count = crossings(slots, &rows, &rank);
        if count < best.0 {
            best = (count, rows.clone());
        }
    }

    best
}

fn crossings(slots: &[Slot], rows: &[Vec<usize>], rank: &[f64]) -> usize {
    let mut count = 0;
    for row in rows {
        let mut ends: Vec<f64> = Vec::new();
        for &slot in row {
            let own = || slots[slot].above.iter().map(|&upper| rank[upper]);
            count += own()
                .map(|end| ends.len() - ends.partition_point(|&e| e <= end))
                .sum::<usize>();
            for end in own() {
                ends.insert(ends.partition_point(|&e| e <= end), end);
            }
        }
    }

    count
}

#[derive(Clone, Copy)]
struct Spacing {
    box_gap: f64,
    room: f64,
}

fn place(slots: &[Slot], rows: &[Vec<usize>], spacing: Spacing) -> Vec<f64> {
    let mut x = vec![0.0; slots.len()];
    for row in rows.iter() {
        settle(slots, row, &vec![0.0; row.len()], spacing, &mut x);
    }

    for _ in 0..SWEEPS / 2 {
        for row in rows.iter().chain(rows.iter().rev()) {
            let wish = |&slot: &usize| mean(slots[slot].below.iter().chain(&slots[slot].above), &x);
            let wishes: Vec<_> = row
                .iter()
                .map(|slot| wish(slot).unwrap_or(x[*slot]))
                .collect();
            settle(slots, row, &wishes, spacing, &mut x);
        }
    }
    x
}

/// Places a row's slots as near to `wishes` as the gaps allow, pooling neighbours that overlap.
fn settle(slots: &[Slot], row: &[usize], wishes: &[f64], spacing: Spacing, x: &mut [f64]) {
    let mut offsets = vec![0.0; row.len()];
    for at in 1..row.len() {
        let left = slots[row[at - 1]].width;
        let right = slots[row[at]].width;
        let gap = if left == 0.0 || right == 0.0 {
            LANE_GAP
        } else {
            spacing.box_gap
        };
        offsets[at] = offsets[at - 1] + (left + right) / 2.0 + gap;
    }

    let mut pools: Vec<(f64, usize)> = Vec::new();
    for (wish, offset) in wishes.iter().zip(&offsets) {
        let mut sum = wish - offset;
        let mut size = 1;
        while let Some((more, count)) = pools.pop_if(|(s, n)| *s / *n as f64 > sum / size as f64) {
            (sum, size) = (sum + more, size + count);
        }
        pools.push((sum, size));
    }

    // The room lies evenly around zero. A row that is wider than the room is centred on it.
    let half = |slot: Option<&usize>| slot.map_or(0.0, |slot| slots[*slot].width / 2.0);
    let length = half(row.first()) + offsets.last().unwrap_or(&0.0) + half(row.last());
    let centred = half(row.first()) - length / 2.0;
    let play = (spacing.room - length).max(0.0) / 2.0;
    let bases = pools.into_iter().flat_map(|(sum, size)| {
        let base = (sum / size as f64).clamp(centred - play, centred + play);
        std::iter::repeat_n(base, size)
    });
    for ((slot, base), offset) in row.iter().zip(bases).zip(offsets) {
        x[*slot] = base + offset;
    }
}
