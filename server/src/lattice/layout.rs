//! Layered drawing of a Hasse diagram: layers by longest chain, lanes for edges that skip a layer,
//! barycentre sweeps against crossings, then boxes pulled towards their neighbours.

const BOX_GAP: f64 = 28.0;
const LANE_GAP: f64 = 12.0;
const SWEEPS: usize = 24;
/// Sweeps get stuck, so a diagram is tried from several orders: this number divided by its slots.
const EFFORT: usize = 1500;
const MAX_STARTS: usize = 24;

pub struct Layout {
    /// Each node's layer, counted from the bottom, and the x of its centre.
    pub nodes: Vec<(usize, f64)>,
    /// For each edge, its x in each layer that it passes through.
    pub lanes: Vec<Vec<f64>>,
    pub layers: usize,
    pub width: f64,
}

/// A node's place in a layer, or that of an edge which passes through it.
#[derive(Default)]
struct Slot {
    layer: usize,
    width: f64,
    below: Vec<usize>,
    above: Vec<usize>,
}

/// Lays out a diagram. `edges` are sorted `(lower, upper)` pairs, as `hasse::covers` gives them.
pub fn arrange(widths: &[f64], edges: &[(usize, usize)]) -> Layout {
    let mut slots: Vec<_> = widths
        .iter()
        .map(|&width| Slot {
            width,
            ..Slot::default()
        })
        .collect();
    for &(lower, upper) in edges {
        slots[upper].layer = slots[upper].layer.max(slots[lower].layer + 1);
    }

    let lanes: Vec<_> = edges
        .iter()
        .map(|&edge| connect(&mut slots, edge))
        .collect();
    let mut rows = vec![Vec::new(); slots.iter().map(|slot| slot.layer + 1).max().unwrap_or(0)];
    for (index, slot) in slots.iter().enumerate() {
        rows[slot.layer].push(index);
    }

    let starts = (EFFORT / slots.len().max(1)).clamp(1, MAX_STARTS);
    let attempts = (0..starts).map(|start| untangle(&slots, shuffled(&rows, start)));
    let rows = attempts
        .min_by_key(|(crossings, _)| *crossings)
        .map(|(_, rows)| rows)
        .unwrap_or_default();

    let x = place(&slots, &rows);
    let sides = |sign: f64| {
        slots
            .iter()
            .zip(&x)
            .map(move |(slot, x)| x + sign * slot.width / 2.0)
    };
    let left = sides(-1.0).reduce(f64::min).unwrap_or(0.0);

    Layout {
        nodes: (0..widths.len())
            .map(|node| (slots[node].layer, x[node] - left))
            .collect(),
        lanes: lanes
            .into_iter()
            .map(|lane| lane.map(|slot| x[slot] - left).collect())
            .collect(),
        layers: rows.len(),
        width: sides(1.0).reduce(f64::max).unwrap_or(0.0) - left,
    }
}

/// Joins two slots through a new empty slot in each layer between them.
fn connect(slots: &mut Vec<Slot>, (lower, upper): (usize, usize)) -> std::ops::Range<usize> {
    let start = slots.len();
    let between = slots[lower].layer + 1..slots[upper].layer;
    slots.extend(between.map(|layer| Slot {
        layer,
        ..Slot::default()
    }));

    let lane = start..slots.len();
    let mut previous = lower;
    for next in lane.clone().chain([upper]) {
        slots[previous].above.push(next);
        slots[next].below.push(previous);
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

fn place(slots: &[Slot], rows: &[Vec<usize>]) -> Vec<f64> {
    let mut x = vec![0.0; slots.len()];
    for row in rows.iter() {
        settle(slots, row, &vec![0.0; row.len()], &mut x);
    }

    for _ in 0..SWEEPS / 2 {
        for row in rows.iter().chain(rows.iter().rev()) {
            let wish = |&slot: &usize| mean(slots[slot].below.iter().chain(&slots[slot].above), &x);
            let wishes: Vec<_> = row
                .iter()
                .map(|slot| wish(slot).unwrap_or(x[*slot]))
                .collect();
            settle(slots, row, &wishes, &mut x);
        }
    }
    x
}

/// Places a row's slots as near to `wishes` as the gaps allow, pooling neighbours that overlap.
fn settle(slots: &[Slot], row: &[usize], wishes: &[f64], x: &mut [f64]) {
    let mut offsets = vec![0.0; row.len()];
    for at in 1..row.len() {
        let left = slots[row[at - 1]].width;
        let right = slots[row[at]].width;
        let gap = if left == 0.0 || right == 0.0 {
            LANE_GAP
        } else {
            BOX_GAP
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

    let bases = pools
        .into_iter()
        .flat_map(|(sum, size)| std::iter::repeat_n(sum / size as f64, size));
    for ((slot, base), offset) in row.iter().zip(bases).zip(offsets) {
        x[*slot] = base + offset;
    }
}
