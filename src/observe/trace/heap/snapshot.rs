//! The heap between two steps, and its picture: each node is its term, with an arrow for each cell in it.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};

use crate::diagnostic::shorten;
use crate::observe::trace::graph::picture::{Cell, Field, Picture, Role, Shape};
use crate::observe::trace::marked;
use crate::observe::trace::small_step::State;
use crate::syntax::{self, Kind, Name, Term, Unary};

const MOST_NODES: usize = 40;
const EXPRESSION_CHARS: usize = 44;
const FIELD_CHARS: usize = 22;
const NAME_CHARS: usize = 12;
/// How many arrows leave the parts of a term that had no room.
const MOST_STRAY_ARROWS: usize = 4;
/// A pointer is printed as the character so far past this one. Those are for private use, so no name has one.
const FIRST_POINTER: u32 = 0xe000;

#[derive(Clone, Copy)]
struct Node<'a> {
    term: &'a Term<'a>,
    is_built: bool,
    is_evaluated: bool,
}

pub(super) struct Snapshot<'a> {
    /// The root, and then oldest first.
    order: Vec<Name>,
    nodes: HashMap<Name, Node<'a>>,
}

/// What a picture is about.
#[derive(Clone, Copy)]
pub(super) struct Focus<'f, 'a> {
    /// The node that the step overwrites, and the way to the redex in its term.
    pub node: Name,
    pub path: &'f [usize],
    /// The thunks that need its value.
    pub waiting: &'f [Name],
    /// The heap before the step, if this is the one after it.
    pub earlier: Option<&'f Snapshot<'a>>,
}

impl<'a> Snapshot<'a> {
    pub fn of(state: &State<'a>, root: Name) -> Self {
        let program = (root, state.cells.built(root).unwrap_or(state.term));
        let cells = state.cells.shared().filter(|&(name, _)| name != root);
        let node = |(name, term): (Name, &'a Term<'a>)| {
            let is_built = state.cells.built(name).is_some();
            // A constructor is a thunk until it is built.
            let is_evaluated = is_built || state.is_evaluated(term) && term.constructor().is_none();
            (name, (name, Node { term, is_built, is_evaluated }))
        };
        let (order, nodes) = [program].into_iter().chain(cells).map(node).unzip();
        Self { order, nodes }
    }

    pub fn term(&self, name: Name) -> Option<&'a Term<'a>> {
        self.nodes.get(&name).map(|node| node.term)
    }

    /// The nodes that an earlier heap did not have.
    pub fn since(&self, earlier: &Self) -> impl Iterator<Item = (Name, &'a Term<'a>)> {
        let new = self.order.iter().filter(|name| !earlier.nodes.contains_key(*name));
        new.map(|name| (*name, self.nodes[name].term))
    }

    /// `numbers` gives each node the same number in every picture.
    pub fn picture(
        &self,
        state: &State,
        focus: Focus,
        numbers: &mut HashMap<Name, u32>,
    ) -> Picture {
        let shown = self.nearest(focus.node);
        let cell = |&name: &Name| {
            let (node, next) = (self.nodes[&name], numbers.len() as u32 + 1);
            let role = match focus.earlier {
                None if name == focus.node => Role::Redex,
                Some(_) if name == focus.node => Role::Written,
                Some(earlier) if !earlier.nodes.contains_key(&name) => Role::New,
                _ if node.is_evaluated => Role::Plain,
                _ if focus.waiting.contains(&name) => Role::Waiting,
                _ => Role::Thunk,
            };
            let mut label = Label::new(state, &shown);
            label.node(node, (name == focus.node).then_some(focus.path));
            Cell {
                number: *numbers.entry(name).or_insert(next),
                name: Some(shorten(&state.store.spelling(name), NAME_CHARS)),
                shape: if node.is_evaluated { Shape::Value } else { Shape::Thunk },
                underlined: label
                    .underlined
                    .filter(|_| role == Role::Redex && !focus.path.is_empty()),
                fields: label.fields,
                role,
                ..Cell::default()
            }
        };
        let mut cells: Vec<_> = shown.iter().map(cell).collect();
        let (targets, mut seen) = (cells.iter().flat_map(Cell::targets), HashSet::new());
        for shared in targets.filter(|&target| !seen.insert(target)).collect::<Vec<_>>() {
            cells[shared].is_shared = true;
        }
        Picture { hidden: self.order.len() - cells.len(), cells, ..Picture::default() }
    }

    /// The root, and the nodes that it and the centre lead to soonest.
    fn nearest(&self, centre: Name) -> Vec<Name> {
        let (mut found, mut queue) = (Vec::new(), VecDeque::from([self.order[0], centre]));
        while let (Some(name), true) = (queue.pop_front(), found.len() < MOST_NODES) {
            if let Some(term) = self.term(name).filter(|_| !found.contains(&name)) {
                found.push(name);
                queue.extend(syntax::free_names(term));
            }
        }
        // No arrow leads to what only the program's functions mention.
        let rest: Vec<_> = self.order.iter().filter(|name| !found.contains(name)).collect();
        found.extend(rest.into_iter().take(MOST_NODES - found.len()));
        found
    }
}

/// The inside of a node, as it is being written.
struct Label<'l, 'a> {
    state: &'l State<'a>,
    /// The picture's nodes. Any other stays a name.
    shown: &'l [Name],
    fields: Vec<Field>,
    underlined: Option<std::ops::Range<usize>>,
}

impl<'l, 'a> Label<'l, 'a> {
    fn new(state: &'l State<'a>, shown: &'l [Name]) -> Self {
        Self { state, shown, fields: Vec::new(), underlined: None }
    }

    fn node(&mut self, node: Node, path: Option<&[usize]>) {
        let kind = match node.term.kind {
            _ if !node.is_built => return self.term(node.term, path, EXPRESSION_CHARS),
            Kind::Tuple(..) => Some("(,)"),
            Kind::Unary(choice @ Unary::Choose(_), _) => {
                Some(choice.prefix(self.state.settings.language).trim())
            }
            _ => None,
        };
        self.fields.extend(kind.map(|kind| Field::Text(kind.into())));
        for (index, (_, field)) in node.term.children().enumerate() {
            self.fields.extend((!self.fields.is_empty()).then_some(Field::Divider));
            self.term(field, path.and_then(|path| path.strip_prefix(&[index])), FIELD_CHARS);
        }
    }

    fn term(&mut self, term: &Term, path: Option<&[usize]>, room: usize) {
        let store = &self.state.store.scratch();
        let place = |name| Some((name, self.shown.iter().position(|&it| it == name)?));
        let mut targets: Vec<_> = syntax::free_names(term).into_iter().filter_map(place).collect();
        let pointer = |&(name, index): &(Name, usize)| {
            let character = char::from_u32(FIRST_POINTER + index as u32)?;
            Some((name, store.term(Kind::Var(store.name(&character.to_string())), term.span)))
        };
        let term = syntax::substitute(store, term, &targets.iter().filter_map(pointer).collect());
        let mut line = marked::line(store, self.state.settings, term, path, Some(room));
        line.cut(room);

        let (mark, mut first_underlined) = (line.mark.unwrap_or_default(), 0);
        for (column, &character) in line.text.iter().enumerate() {
            if column == mark.start {
                first_underlined = self.fields.len();
            }
            let index = (character as u32).wrapping_sub(FIRST_POINTER) as usize;
            match self.fields.last_mut() {
                _ if index < self.shown.len() => {
                    targets.retain(|&(_, target)| target != index);
                    self.fields.push(Field::Pointer(index));
                }
                Some(Field::Text(text)) if ![mark.start, mark.end].contains(&column) => {
                    text.push(character);
                }
                _ => self.fields.push(Field::Text(character.into())),
            }
            if column + 1 == mark.end {
                self.underlined = Some(first_underlined..self.fields.len());
            }
        }
        let strays = targets.into_iter().take(MOST_STRAY_ARROWS);
        self.fields.extend(strays.map(|(_, index)| Field::Pointer(index)));
    }
}
