//! Gives each node of a series of pictures one place, which it keeps for as long as it is shown.
//!
//! The whole series is known, so nodes are placed from the root down, whenever they were made. Each takes
//! the place that is free all through its life and that makes its arrows shortest, with fewest going up
//! or crossing. Two nodes that are never shown together may have the same place.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};
use layout::core::geometry::Point;

use super::layout::{Edge, Layout, ROW_HEIGHT};
use super::picture::Picture;
use super::svg::{name_width, ports, width};
use crate::syntax::descend;

const MOST_ROWS: usize = 12;
/// After the first round, each node can also take account of those below it.
const ROUNDS: usize = 4;
const GAP: f64 = 14.0;
/// How close an arrow comes to a node that it passes, and to another arrow.
const CLEARANCE: f64 = 10.0;
const LANE: f64 = 6.0;
/// The room for arrows beside the outermost nodes.
const SIDE: f64 = 36.0;
/// A node's children stand further apart than its fields do.
const SPREAD: f64 = 2.0;
/// What an arrow costs if it goes up, and for each one that it crosses, beside its length in pixels.
const UPWARD: f64 = 240.0;
const CROSSING: f64 = 160.0;
/// What each pixel away from the middle costs. It keeps a long list from drifting off to one side.
const PULL: f64 = 0.02;

/// A row, and the middle of a node in it.
#[derive(Clone, Copy)]
struct Place {
    row: usize,
    x: f64,
}

impl Place {
    const ROOT: Self = Self { row: 0, x: 0.0 };
}

/// An arrow between two nodes, which go by their numbers.
#[derive(Clone, Copy)]
struct Arrow {
    from: u32,
    to: u32,
    /// From the middle of the node that it leaves.
    offset: f64,
    closes_cycle: bool,
}

impl Arrow {
    /// The ends are in pixels across and in rows down. One that closes a cycle is bound to go up.
    fn cost(&self, [from, to]: [Point; 2]) -> f64 {
        if self.closes_cycle {
            return (to.x - from.x).abs() / 4.0;
        }
        let sideways = to.x - from.x - lean(self.offset);
        // What outgrows the last row goes on from the top, as a column of text does.
        let rows = if from.y + 1.0 == MOST_ROWS as f64 { to.y } else { to.y - from.y };
        (sideways / 2.0).hypot(rows * ROW_HEIGHT) + if to.y > from.y { 0.0 } else { UPWARD }
    }
}

/// What placing needs of a picture.
struct Outline {
    /// With room for a name on either side.
    widths: HashMap<u32, f64>,
    arrows: Vec<Arrow>,
}

/// What the pictures that show a node have in them.
struct Life {
    node: u32,
    pictures: f64,
    /// The node's greatest.
    width: f64,
    /// For each other node, how far apart their middles must be if they share a row.
    distances: Vec<(u32, f64)>,
    /// One for each pair of nodes that has any, with how many it stands for.
    arrows: Vec<(Arrow, f64)>,
}

pub(super) struct Places {
    places: HashMap<u32, Place>,
    left: f64,
    right: f64,
}

impl Places {
    pub fn of<'p>(pictures: impl Iterator<Item = &'p Picture>) -> Self {
        let (mut outlines, mut nodes) = (Vec::new(), Vec::new());
        let mut children = HashMap::<u32, Vec<u32>>::new();
        for picture in pictures {
            let outline = Outline::of(picture);
            nodes.extend(picture.cells.iter().map(|cell| cell.number));
            for arrow in outline.arrows.iter().filter(|it| !it.closes_cycle) {
                let known = children.entry(arrow.from).or_default();
                known.extend((!known.contains(&arrow.to)).then_some(arrow.to));
            }
            outlines.push(outline);
        }
        let (mut seen, mut order) = (HashSet::new(), Vec::new());
        for start in nodes {
            let first = order.len();
            children_first(start, &children, &mut seen, &mut order);
            order[first..].reverse();
        }
        let lives: Vec<_> = order.iter().map(|&node| Life::of(node, &outlines)).collect();
        let mut all = Self { places: HashMap::new(), left: 0.0, right: 0.0 };
        // The root has the top row to itself.
        all.places.extend(order.first().map(|&root| (root, Place::ROOT)));
        for _ in 0..ROUNDS {
            lives.iter().skip(1).for_each(|life| all.place(life));
        }
        for life in &lives {
            let (x, half) = (all.places[&life.node].x, life.width / 2.0);
            (all.left, all.right) = (all.left.min(x - half), all.right.max(x + half));
        }
        all
    }

    /// Finds the best place for a node, beside those that the others have so far.
    fn place(&mut self, life: &Life) {
        let (node, earlier) = (life.node, self.places.remove(&life.node));
        let is_known = |other| other == node || self.places.contains_key(&other);
        let arrows = life.arrows.iter().filter(|(it, _)| is_known(it.from) && is_known(it.to));
        let (own, others): (Vec<_>, Vec<_>) =
            arrows.partition(|(it, _)| it.from == node || it.to == node);
        let ends = |arrow: &Arrow, place: Place| {
            let [from, to] =
                [arrow.from, arrow.to].map(|it| *self.places.get(&it).unwrap_or(&place));
            [Point::new(from.x + arrow.offset, from.row as f64), Point::new(to.x, to.row as f64)]
        };
        let others: Vec<_> =
            others.iter().map(|(it, count)| (ends(it, Place::ROOT), *count)).collect();
        let lengths = |place: Place| {
            let arrows: f64 = own.iter().map(|(it, count)| count * it.cost(ends(it, place))).sum();
            arrows + place.row as f64 + place.x.abs() * PULL * life.pictures
        };
        let crossings = |place: Place| -> f64 {
            let each = own.iter().filter(|(it, _)| !it.closes_cycle).flat_map(|(arrow, count)| {
                let ends = ends(arrow, place);
                others.iter().filter(move |it| cross(ends, it.0)).map(|it| count.min(it.1))
            });
            each.sum::<f64>() * CROSSING
        };

        let in_line = |(arrow, _): &(Arrow, f64)| match arrow.offset + lean(arrow.offset) {
            shift if arrow.to == node => self.places[&arrow.from].x + shift,
            shift => self.places[&arrow.to].x - shift,
        };
        let wanted: Vec<_> =
            own.iter().map(in_line).chain([0.0]).chain(earlier.map(|it| it.x)).collect();
        let mut taken = vec![Vec::new(); MOST_ROWS];
        for (other, distance) in &life.distances {
            self.places
                .get(other)
                .inspect(|it| taken[it.row].push((it.x - distance, it.x + distance)));
        }
        let free = (1..MOST_ROWS).flat_map(|row| {
            free_points(&taken[row], wanted.iter().copied()).map(move |x| Place { row, x })
        });
        let mut candidates: Vec<_> = free.map(|place| (lengths(place), place)).collect();
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        // Crossings are dear to count, so the search ends where length alone costs too much.
        let (mut least, mut best) = (f64::INFINITY, Place::ROOT);
        for (length, place) in candidates {
            if length >= least {
                break;
            }
            let cost = length + crossings(place);
            if cost < least {
                (least, best) = (cost, place);
            }
        }
        self.places.insert(node, best);
    }

    /// One of the pictures. All have the same width, so a node is as far from the edge in each.
    pub fn layout(&self, picture: &Picture) -> Layout {
        let places: Vec<_> = picture.cells.iter().map(|cell| self.places[&cell.number]).collect();
        let point = |row, x: f64| Point::new(x - self.left + SIDE, (row as f64 + 0.5) * ROW_HEIGHT);
        let rows = places.iter().map(|place| place.row + 1).max().unwrap_or(0);
        let mut taken = vec![Vec::new(); rows];
        for (cell, place) in picture.cells.iter().zip(&places) {
            let half = width(cell) / 2.0 + CLEARANCE;
            taken[place.row].push((place.x - half - name_width(cell), place.x + half));
        }
        let mut edges = Edge::all(picture);
        for edge in &mut edges {
            let (from, to) = (places[edge.from], places[edge.to]);
            edge.is_back = to.row <= from.row;
            edge.closes_cycle = edge.is_back && picture.leads(edge.to, edge.from);
            let beside = to.x + width(&picture.cells[edge.to]) / 2.0 + 2.0 * CLEARANCE;
            let passed = if edge.is_back { to.row + 1..from.row + 1 } else { from.row + 1..to.row };
            // An arrow passes all its rows in one straight lane. One that goes up keeps to the right.
            let wanted = if edge.is_back { beside } else { to.x };
            let obstacles = taken[passed.clone()].concat();
            let lanes = free_points(&obstacles, [wanted].into_iter());
            let lanes = lanes.filter(|&x| !edge.is_back || x >= beside);
            // Of two lanes that are equally direct, the one nearer the target wins.
            let start = from.x + ports(&picture.cells[edge.from])[edge.field];
            let detour = |x: &f64| (x - wanted).abs() + 0.9 * (x - start).abs();
            let x = lanes.min_by(|a, b| detour(a).total_cmp(&detour(b))).unwrap_or(wanted);
            for row in passed {
                taken[row].push((x - LANE, x + LANE));
                edge.waypoints.push(point(row, x));
            }
        }
        let centres = places.iter().map(|place| point(place.row, place.x)).collect();
        let size = Point::new(self.right - self.left + 2.0 * SIDE, rows as f64 * ROW_HEIGHT);
        Layout { centres, edges, size }
    }
}

impl Outline {
    fn of(picture: &Picture) -> Self {
        let widths = picture
            .cells
            .iter()
            .map(|cell| (cell.number, width(cell) + 2.0 * name_width(cell)))
            .collect();
        let arrow = |edge: Edge| {
            let (from, to) = (&picture.cells[edge.from], &picture.cells[edge.to]);
            Arrow {
                from: from.number,
                to: to.number,
                offset: ports(from)[edge.field],
                closes_cycle: edge.closes_cycle,
            }
        };
        Self { widths, arrows: Edge::all(picture).into_iter().map(arrow).collect() }
    }
}

impl Life {
    fn of(node: u32, outlines: &[Outline]) -> Self {
        let (mut pictures, mut width) = (0.0, 0.0_f64);
        let (mut distances, mut arrows) = (BTreeMap::<_, f64>::new(), BTreeMap::new());
        for outline in outlines {
            let Some(&own) = outline.widths.get(&node) else { continue };
            (pictures, width) = (pictures + 1.0, width.max(own));
            for (&other, width) in &outline.widths {
                let distance = distances.entry(other).or_default();
                *distance = distance.max(own.midpoint(*width) + GAP);
            }
            for arrow in outline.arrows.iter().filter(|it| it.from != it.to) {
                let (mean, count) = arrows.entry((arrow.from, arrow.to)).or_insert((*arrow, 0.0));
                *count += 1.0;
                mean.offset += (arrow.offset - mean.offset) / *count;
                mean.closes_cycle |= arrow.closes_cycle;
            }
        }
        let (distances, arrows) = (distances.into_iter().collect(), arrows.into_values().collect());
        Self { node, pictures, width, distances, arrows }
    }
}

/// How far to the side of its field a child is best placed.
fn lean(offset: f64) -> f64 {
    if offset.abs() < ROW_HEIGHT / 2.0 { offset * SPREAD } else { 0.0 }
}

/// Reversed, this order has each node before those that it points at, and left before right.
fn children_first(
    node: u32,
    children: &HashMap<u32, Vec<u32>>,
    seen: &mut HashSet<u32>,
    order: &mut Vec<u32>,
) {
    if seen.insert(node) {
        for &child in children.get(&node).into_iter().flatten().rev() {
            descend(|| children_first(child, children, seen, order));
        }
        order.push(node);
    }
}

/// The wanted points and the ends of the taken stretches, but for those that are inside one.
fn free_points(
    taken: &[(f64, f64)],
    wanted: impl Iterator<Item = f64>,
) -> impl Iterator<Item = f64> {
    let points = wanted.chain(taken.iter().flat_map(|&(start, end)| [end, start]));
    points.filter(|&x| taken.iter().all(|&(start, end)| x <= start || end <= x))
}

/// Whether two segments cross. Those that only meet at an end do not.
fn cross([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    let side = |from: Point, to: Point, it: Point| {
        (to.x - from.x) * (it.y - from.y) - (to.y - from.y) * (it.x - from.x)
    };
    side(a, b, c) * side(a, b, d) < 0.0 && side(c, d, a) * side(c, d, b) < 0.0
}
