//! Places a picture's cells in rows, with `layout-rs`.
//!
//! The library ranks the cells and gives them their columns. It is handed a graph with no cycles
//! and no parallel edges, and each row is put in order here, so that a function stays to the left
//! of its argument and a cell keeps its neighbours from one step to the next.

use layout::adt::dag::NodeHandle;
use layout::core::base::Orientation::TopToBottom;
use layout::core::geometry::{Point, Position};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use layout::topo::optimizer::RankOptimizer;
use layout::topo::placer::Placer;

use super::picture::{Field, Picture};

pub(super) const CELL_HEIGHT: f64 = 24.0;
pub(super) const ROW_HEIGHT: f64 = 56.0;
const GAP: f64 = 26.0;
/// The room that an edge takes in a row.
const LANE: f64 = 12.0;

pub(super) struct Layout {
    /// The middle of each cell.
    pub centres: Vec<Point>,
    pub edges: Vec<Edge>,
    pub size: Point,
}

pub(super) struct Edge {
    pub from: usize,
    pub field: usize,
    pub to: usize,
    pub closes_cycle: bool,
    /// Whether it runs up the picture. Here those are the edges that close a cycle.
    pub is_back: bool,
    /// Where it crosses each row between its ends; a back edge also passes the cell that it leaves.
    pub waypoints: Vec<Point>,
    /// When a walk from the left met it.
    order: usize,
}

impl Edge {
    /// The edges of a picture, with no waypoints yet.
    pub fn all(picture: &Picture) -> Vec<Self> {
        Walk::over(picture).edges
    }
}

impl Layout {
    pub fn of(picture: &Picture, widths: &[f64]) -> Self {
        let Walk { mut order, mut edges, .. } = Walk::over(picture);
        if widths.is_empty() {
            return Self { centres: Vec::new(), edges, size: Point::zero() };
        }
        let mut graph = VisualGraph::new(TopToBottom);
        graph.dag.set_validate(false);
        let mut room: Vec<_> = widths.iter().map(|width| width + GAP).collect();
        for edge in edges.iter().filter(|edge| edge.is_back) {
            room[edge.to] = widths[edge.to] + GAP + 2.0 * LANE;
        }
        let cells: Vec<_> = room.into_iter().map(|width| graph.add_node(block(width))).collect();
        let downward = |edge: &Edge| match edge.is_back {
            true => (cells[edge.to], cells[edge.from]),
            false => (cells[edge.from], cells[edge.to]),
        };
        // The rest of its cycle already puts the ends of a back edge in order.
        for (upper, lower) in edges.iter().filter(|edge| !edge.is_back).map(downward) {
            link(&mut graph, upper, lower);
        }
        graph.dag.recompute_node_ranks();
        RankOptimizer::new(&mut graph.dag).optimize();

        let mut lanes = Vec::new();
        for edge in &edges {
            let (upper, lower) = downward(edge);
            let rows =
                graph.dag.level(upper) + 1..graph.dag.level(lower) + usize::from(edge.is_back);

            let lane: Vec<_> = rows.map(|row| waypoint(&mut graph, row)).collect();
            order.resize(graph.num_nodes(), edge.order);
            for pair in lane.windows(2) {
                link(&mut graph, pair[0], pair[1]);
            }
            if let (Some(&first), Some(&last), false) = (lane.first(), lane.last(), edge.is_back) {
                graph.dag.remove_edge(upper, lower);
                link(&mut graph, upper, first);
                link(&mut graph, last, lower);
            }
            lanes.push(lane);
        }
        for row in graph.dag.ranks_mut() {
            row.sort_by_key(|node| order[node.get_index()]);
        }
        Placer::new(&mut graph).layout(false);

        let extents = graph.iter_nodes().map(|node| graph.pos(node).bbox(true));
        let (left, right) = extents.fold((f64::MAX, f64::MIN), |(left, right), (start, end)| {
            (left.min(start.x), right.max(end.x))
        });
        let centre = |&node: &NodeHandle| {
            let row = graph.dag.level(node) as f64;
            Point::new(graph.pos(node).center().x - left, (row + 0.5) * ROW_HEIGHT)
        };
        for (edge, lane) in edges.iter_mut().zip(lanes) {
            edge.waypoints = lane.iter().map(centre).collect();
        }
        let size = Point::new(right - left, graph.dag.num_levels() as f64 * ROW_HEIGHT);
        Self { centres: cells.iter().map(centre).collect(), edges, size }
    }
}

fn block(width: f64) -> Element {
    let size = Point::new(width, CELL_HEIGHT);
    let mut block = Element::create(ShapeKind::new_box(""), StyleAttr::simple(), TopToBottom, size);
    block.pos = Position::new(Point::zero(), size, Point::zero(), Point::zero());
    block
}

fn waypoint(graph: &mut VisualGraph, row: usize) -> NodeHandle {
    let waypoint = graph.add_node(block(LANE));
    graph.dag.update_node_rank_level(waypoint, row, None);
    waypoint
}

fn link(graph: &mut VisualGraph, upper: NodeHandle, lower: NodeHandle) {
    if !graph.succ(upper).contains(&lower) {
        graph.dag.add_edge(upper, lower);
    }
}

/// A depth-first walk, left field first. A picture is small, so it may recurse.
struct Walk<'p> {
    picture: &'p Picture,
    /// Pairs of cells whose edge is known to close a cycle, and is not followed.
    cuts: Vec<(usize, usize)>,
    /// When each cell was entered and left, counting from 1.
    order: Vec<usize>,
    left: Vec<usize>,
    edges: Vec<Edge>,
    clock: usize,
}

impl<'p> Walk<'p> {
    /// A cycle is cut where it comes back to a definition, whichever way the redex leads into it.
    /// So a function keeps its shape from step to step.
    fn over(picture: &'p Picture) -> Self {
        let all = 0..picture.cells.len();
        let named = all.clone().filter(|&cell| picture.cells[cell].name.is_some());
        let cuts = Self::from(picture, named.chain(all.clone()), Vec::new()).cuts;
        let mut walk = Self::from(picture, all, cuts);
        // A back edge goes round all that hangs from its target.
        for edge in walk.edges.iter_mut().filter(|edge| edge.is_back) {
            edge.order = walk.left[edge.to];
        }
        walk
    }

    fn from(
        picture: &'p Picture,
        starts: impl Iterator<Item = usize>,
        cuts: Vec<(usize, usize)>,
    ) -> Self {
        let (order, left) = (vec![0; picture.cells.len()], vec![0; picture.cells.len()]);
        let mut walk = Self { picture, cuts, order, left, edges: Vec::new(), clock: 0 };
        starts.for_each(|cell| walk.visit(cell));
        walk
    }

    fn visit(&mut self, from: usize) {
        if self.order[from] > 0 {
            return;
        }
        self.order[from] = self.tick();
        for (field, contents) in self.picture.cells[from].fields.iter().enumerate() {
            let &Field::Pointer(to) = contents else { continue };
            if self.order[to] > 0 && self.left[to] == 0 {
                self.cuts.push((from, to));
            }
            let (is_back, order) = (self.cuts.contains(&(from, to)), self.tick());
            self.edges.push(Edge {
                from,
                field,
                to,
                closes_cycle: is_back,
                is_back,
                waypoints: Vec::new(),
                order,
            });
            if !is_back {
                self.visit(to);
            }
        }
        self.left[from] = self.tick();
    }

    fn tick(&mut self) -> usize {
        self.clock += 1;
        self.clock
    }
}
