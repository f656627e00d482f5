//! What a picture of a heap shows, before it has a layout.

use std::ops::Range;

use skink_machine::Word;

use super::slots::Slots;

#[derive(Clone, Debug, Default)]
pub(in crate::observe::trace) struct Picture {
    /// The outermost live node comes first, and garbage last.
    pub cells: Vec<Cell>,
    /// How many nodes are left out.
    pub hidden: usize,
    /// The graph that the machine was asked to evaluate, if its stack still has it.
    pub outermost: Vec<Word>,
    pub slots: Slots,
}

impl Picture {
    /// Whether there is a way along the arrows from one cell to another.
    pub fn leads(&self, from: usize, to: usize) -> bool {
        let (mut is_seen, mut unvisited) = (vec![false; self.cells.len()], vec![from]);
        while let Some(cell) = unvisited.pop() {
            if !std::mem::replace(&mut is_seen[cell], true) {
                unvisited.extend(self.cells[cell].targets());
            }
        }
        is_seen[to]
    }
}

/// A node.
#[derive(Clone, Debug, Default)]
pub(in crate::observe::trace) struct Cell {
    pub number: u32,
    pub name: Option<String>,
    pub tag: String,
    pub fields: Vec<Field>,
    pub role: Role,
    /// Whether more than one live field points at it.
    pub is_shared: bool,
    pub shape: Shape,
    /// The fields that are the redex.
    pub underlined: Option<Range<usize>>,
    /// In a collection, how many edges the marking followed from a root to get here.
    pub distance: Option<u32>,
}

impl Cell {
    /// The index of each cell that it points at.
    pub fn targets(&self) -> impl Iterator<Item = usize> {
        self.fields
            .iter()
            .filter_map(|it| if let Field::Pointer(to) = *it { Some(to) } else { None })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::observe::trace) enum Shape {
    /// A node of the machine: a box for its tag, and one for each field.
    #[default]
    Machine,
    /// Source text, in which the fields run on. So do a thunk's, between round ends.
    Value,
    Thunk,
}

#[derive(Clone, Debug)]
pub(in crate::observe::trace) enum Field {
    /// An integer, an atom, the number of a node left out, or a piece of source.
    Text(String),
    /// The index of a cell.
    Pointer(usize),
    /// Parts the two halves of a pair whose fields run on.
    Divider,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::observe::trace) enum Role {
    #[default]
    Plain,
    Spine,
    /// Not evaluated, and not needed yet.
    Thunk,
    /// A black hole: its rule waits for the value of an operand.
    Waiting,
    Redex,
    Written,
    New,
    Garbage,
    Root,
    Marked,
    Freed,
}

impl Role {
    pub fn is_dead(self) -> bool {
        matches!(self, Self::Garbage | Self::Freed)
    }

    /// The fill and the outline.
    pub fn colours(self) -> (&'static str, &'static str) {
        match self {
            Self::Plain => ("#ffffff", "#57606a"),
            Self::Spine | Self::Thunk => ("#dbeafe", "#2563eb"),
            Self::Waiting => ("#fef9c3", "#a16207"),
            Self::Redex | Self::Written => ("#fed7aa", "#ea580c"),
            Self::New => ("#d1fae5", "#059669"),
            Self::Garbage => ("#ffffff", "#b1b8c0"),
            Self::Root => ("#5eead4", "#115e59"),
            Self::Marked => ("#ccfbf1", "#0f766e"),
            Self::Freed => ("#fee2e2", "#dc2626"),
        }
    }
}
